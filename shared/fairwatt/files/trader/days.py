"""Finds the settlement day of each line of an invoice."""

from dataclasses import dataclass
from datetime import date, timedelta

import polars as pl

from fairwatt.files.job import Job, listing
from fairwatt.files.publishers import zone_of
from fairwatt.files.sheets.sheet import Sheet
from fairwatt.files.times.finding import Timing, find_timing, shapes
from fairwatt.files.times.stamps import date_order, read_stamps
from fairwatt.files.times.zones import DAY, HOUR, instants
from fairwatt.files.vocabulary import Column
from fairwatt.rules.periods import Calendar

_EPOCH = date(1970, 1, 1)


@dataclass(frozen=True)
class Days:
    """`texts` are what each line gives as its time. Its day is None if that is blank, or is no date."""

    columns: list[Column]
    texts: list[str | None]
    days: list[date | None]


def find_days(job: Job, sheet: Sheet) -> Days:
    found = shapes(sheet)
    dates = [column for column, shape in found.items() if shape == "date"]
    if not dates and "stamp" not in found.values():
        titles = listing(column.title for column in sheet.columns)
        raise job.error(f"no column gives the day (found {titles}); add one, or enter the invoice's totals instead")
    if {"stamp", "clock"} & set(found.values()):
        timing = find_timing(job, sheet)
        return Days(list(found), sheet.cells[timing.columns[0].key].to_list(), _timed(job, sheet, timing))
    text = sheet.cells[dates[0].key]
    walls = read_stamps(text, date_order(job, [text]))["wall"]
    return Days(list(found), text.to_list(), [wall and _EPOCH + timedelta(days=wall // DAY) for wall in walls])


def _timed(job: Job, sheet: Sheet, timing: Timing) -> list[date | None]:
    """Both passes of the hour that the clocks repeat fall on one day, so they need not be told apart."""
    wall, offset = read_stamps(timing.stamp, date_order(job, [timing.stamp]))
    instant = wall - offset
    if instant.null_count() > wall.null_count():
        zone = zone_of(job, sheet, timing.columns)
        instant = instant.fill_null(instants(wall, zone)[0]).fill_null(instants(wall + HOUR, zone)[0])
    if _marks_ends(timing):
        instant -= 1
    calendar = Calendar.of(job.settings)
    day_of = {moment: calendar.day_of(moment) for moment in instant.drop_nulls().unique()}
    return [day_of.get(moment) for moment in instant.cast(pl.Int64)]


def _marks_ends(timing: Timing) -> bool:
    role = timing.columns[-1].role
    is_named = role == "end" or (role != "start" and timing.stamp.str.contains("[ T]24:00").any())
    return timing.end is None and bool(is_named)

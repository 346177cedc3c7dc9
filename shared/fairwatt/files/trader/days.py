"""Finds the settlement day of each line of an invoice."""

from dataclasses import dataclass
from datetime import date, timedelta

import polars as pl

from fairwatt.files.job import Job, listing
from fairwatt.files.options import DateOrder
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
    are_long: list[bool]  # Whether a line ends two days or more after it starts.


def find_days(job: Job, sheet: Sheet) -> Days:
    found = shapes(sheet)
    dates = [column for column, shape in found.items() if shape == "date"]
    if not dates and "stamp" not in found.values():
        titles = listing(column.title for column in sheet.columns)
        raise job.error(f"no column gives the day (found {titles}); add one, or enter the invoice's totals instead")
    timing = find_timing(job, sheet) if {"stamp", "clock"} & set(found.values()) else None
    text = sheet.cells[(timing.columns if timing else dates)[0].key]
    ends = next((sheet.cells[c.key] for c in found if c.role == "end" and found[c] in ("date", "stamp")), text)
    order = date_order(job, [timing.stamp if timing else text, ends])
    walls, end_walls = (read_stamps(cells, order)["wall"] for cells in (text, ends))
    are_long = (end_walls - walls >= 2 * DAY).fill_null(False).to_list()
    days = _timed(job, sheet, timing, order) if timing else [w and _EPOCH + timedelta(days=w // DAY) for w in walls]
    return Days(list(found), text.to_list(), days, are_long)


def _timed(job: Job, sheet: Sheet, timing: Timing, order: DateOrder) -> list[date | None]:
    """Both passes of the hour that the clocks repeat fall on one day, so they need not be told apart."""
    wall, offset = read_stamps(timing.stamp, order)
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

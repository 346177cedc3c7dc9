"""Places each row in time: its instant, and its length where the file states one."""

import re
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import polars as pl

from fairwatt.files.job import Job, flag, quote, quote_cell
from fairwatt.files.options import DateOrder
from fairwatt.files.publishers import date_order_of, marks_of, zone_of
from fairwatt.files.sheets.sheet import Sheet
from fairwatt.files.table import KNOWN_AT
from fairwatt.files.times.finding import Timing
from fairwatt.files.times.folds import choose_instants
from fairwatt.files.times.lengths import range_lengths, stated_lengths
from fairwatt.files.times.numbering import clock_hours, number_periods
from fairwatt.files.times.stamps import date_order, read_stamps
from fairwatt.files.times.zones import DAY, HOUR, Zone, instants, zone_in, zone_name

_SAYS_END = (
    r"(?i)\b(time ?stamps?|times)\b.*\b((period|interval|hour)[ -]end(ing)?|end of (the |each )?(period|interval))\b"
)
_NOT_A_TIME = " is not a date and time; write it as 2024-06-01T12:00Z"


@dataclass(frozen=True)
class Located:
    """The rows with `wall` (the time as written), `instant`, `length` and `known_at` added.

    `marks` says whether the timestamps mark starts or ends, and is None if the file does not say.
    """

    rows: pl.DataFrame
    marks: str | None


def locate(job: Job, sheet: Sheet, timing: Timing, rows: pl.DataFrame) -> Located:
    """Works out each row's time.

    `rows` has one row for each of the sheet's, with flags for whether its values are all `blank` or all `zero`.
    """
    timing = _with_zone_column(sheet, clock_hours(job, timing))
    known = sheet.first(KNOWN_AT[job.kind])
    texts = [timing.stamp, timing.end, sheet.cells[known.key] if known else None]
    order = date_order(job, [text for text in texts if text is not None], usual=_usual_order(sheet, timing))
    rows = rows.with_columns(read_stamps(timing.stamp, order), text=timing.stamp)
    if not job.whole.has("times", rows["wall"].count()) and len(rows):
        raise job.error(f"{quote(timing.stamp[0] or '')} in {timing.titles}{_NOT_A_TIME}", line=rows["line"][0])
    rows = flag(rows, pl.col("wall").is_null(), quote_cell(pl.col("text")) + _NOT_A_TIME)
    _refuse_daily_rows(job, sheet, timing, rows["wall"])
    is_local = job.whole.has("local times", (rows["wall"].is_not_null() & rows["offset"].is_null()).any())
    zone = zone_of(job, sheet, timing.columns) if is_local else 0
    job.understood.setdefault("zone", "stated with each time")
    marks = _marks(job, sheet, timing)
    if marks == "end":  # An end such as 10:29:59 is the last second inside its period.
        rows = rows.with_columns(pl.col("wall") + (pl.col("wall") % 60 == 59))
        rows = _with_closing_midnights(job, rows) if len(timing.columns) == 2 else rows
    rows, zone = _place(job, sheet, timing, rows, zone, marks)
    if timing.end is not None:
        rows = range_lengths(rows, timing.end, order, zone)
    elif timing.number is None:
        rows = rows.with_columns(length=stated_lengths(sheet))
    rows = _add_known_at(job, sheet, timing, rows, order)
    return Located(rows.drop("text", "offset"), marks)


def _refuse_daily_rows(job: Job, sheet: Sheet, timing: Timing, wall: pl.Series) -> None:
    """A day's total, stamped with its midnight, would otherwise be paid as the day's first period."""
    is_stated = timing.end is not None or timing.number is not None or sheet.first("resolution")
    if is_stated or job.kind == "prices" or timing.columns[0].name == "period start":
        return
    if job.whole.has("times of day", (wall % DAY != 0).any()):
        return
    if job.whole.values("midnights", wall.drop_nulls().to_frame()).to_series().n_unique() > 1:
        raise job.error(f"{timing.titles} gives one row a day; download values for each hour or less")


def _with_zone_column(sheet: Sheet, timing: Timing) -> Timing:
    """Applies a column of zones row by row, if it says CET in some rows and CEST in others."""
    column = sheet.first("zone")
    if column is None or len(sheet.distinct(column)) < 2 or timing.number is not None:
        return timing
    return replace(timing, stamp=timing.stamp + " " + sheet.cells[column.key].fill_null(""))


def _usual_order(sheet: Sheet, timing: Timing) -> DateOrder | None:
    """The order that a title such as 'Date (dd/MM/yyyy)' shows, or else the publisher's."""
    if shown := re.search(r"(?i)\b(?:(dd?)\Wmm?|mm?\Wdd?)\Wyy", timing.columns[0].title):
        return "day-first" if shown[1] else "month-first"
    return date_order_of(sheet)


def _marks(job: Job, sheet: Sheet, timing: Timing) -> str | None:
    if timing.end is not None or timing.number is not None:
        return "start"
    role = timing.columns[-1].role
    if role in ("start", "end") or job.options.stamp:
        return job.options.stamp or role
    says_end = timing.columns[-1].mentions("end(ing)?") and not timing.columns[-1].mentions("start|from")
    if says_end or any(re.search(_SAYS_END, line[:300]) for line in sheet.titles):
        return "end"
    return "end" if job.whole.has("24:00", timing.stamp.str.contains("[ T]24:00").any()) else marks_of(sheet)


def _with_closing_midnights(job: Job, rows: pl.DataFrame) -> pl.DataFrame:
    """An end of 00:00 that follows the last hour of the same date is the midnight that closes that day."""
    job.whole.needed("it gives the ends of periods as a date and a time, which are read by the order of all its rows")
    wall = pl.col("wall")
    closes = (wall % DAY == 0) & (wall.shift() - wall).is_between(DAY - HOUR, DAY - 1)
    opens = (wall.shift(-1) - wall).is_between(1, HOUR)  # The day begins again, for another member.
    return rows.with_columns(wall + (closes & ~opens.fill_null(False)).fill_null(False) * DAY)


def _place(
    job: Job, sheet: Sheet, timing: Timing, rows: pl.DataFrame, zone: Zone, marks: str | None
) -> tuple[pl.DataFrame, Zone]:
    if timing.number is not None:
        placed = number_periods(job, sheet, timing, rows, zone)
    else:
        placed = _localise(job, sheet, rows, zone, nudge=0)
        if marks == "end" and isinstance(zone, str):
            # Some meters write a period's end in the UTC offset that held during the period.
            other = _localise(job, sheet, rows, zone, nudge=1)
            is_better = _count_instants(job, "ends, earlier", other) > _count_instants(job, "ends", placed)
            placed = other if is_better else placed
    padding = pl.col("blank") | pl.col("zero")
    skipped = placed.filter(pl.col("skipped") & ~padding & pl.col("problem").is_null())
    if skipped.is_empty():
        _note_fillers(job, sheet, placed, zone)
        return placed.with_columns(blank=pl.col("blank") | pl.col("skipped")).drop("skipped"), zone
    return _place(job, sheet, timing, rows, _standard_time(job, sheet, skipped, str(zone)), marks)


def _count_instants(job: Job, topic: str, rows: pl.DataFrame) -> int:
    return job.whole.values(topic, rows.select("instant").drop_nulls())["instant"].n_unique()


def _note_fillers(job: Job, sheet: Sheet, rows: pl.DataFrame, zone: Zone) -> None:
    """A solar plant's true zero at night looks like a filler, so the user is told what else it could mean."""
    lines = rows.filter(pl.col("skipped") & ~pl.col("blank"))["line"]
    if len(lines) and not sheet.has_period_columns:
        job.warnings.append(
            f"line {lines[0]} has a 0 in the hour that the clocks skip in {zone}, and is left out as a filler; "
            "if the meter ignores summer time, import the file with a fixed --timezone, such as UTC+1"
        )


def _localise(job: Job, sheet: Sheet, rows: pl.DataFrame, zone: Zone, *, nudge: int) -> pl.DataFrame:
    stated = rows["wall"] - rows["offset"]
    early, late = (stated.fill_null(one + nudge) for one in instants(rows["wall"] - nudge, zone))
    rows = rows.with_columns(instant=early, skipped=early.is_null() & rows["wall"].is_not_null())
    if not (early != late).any():
        return rows
    labels = [pl.col(column.key) for column in sheet.having("member", "meter", "series", "name")]
    labels += [pl.col(column.key).is_null() for column in sheet.having("stored_kwh")]
    known = sheet.first(KNOWN_AT[job.kind])
    facts = sheet.cells.select(
        series=pl.struct(labels).hash() if labels else pl.lit(0),
        content=pl.struct(column.key for column in sheet.columns).hash(),
        version=pl.col(known.key) if known else pl.lit(None),
    )
    rows = rows.with_columns(instant=choose_instants(facts.with_columns(rows["wall"], early=early, late=late)))
    reason = " comes twice as the clocks go back, and the rows do not show which this is; add its UTC offset"
    return flag(
        rows,
        pl.col("instant").is_null() & ~pl.col("skipped") & ~pl.col("blank"),
        quote_cell(pl.col("text")) + reason,
    )


def _standard_time(job: Job, sheet: Sheet, skipped: pl.DataFrame, zone: str) -> int:
    """Returns the standard offset of the zone, or raises an error that asks for the right zone.

    This is for a file that has values in the hour that the clocks skip, and so cannot be following summer time.
    """
    line, text, wall = skipped.select("line", "text", "wall").row(0)
    before = datetime.fromtimestamp(wall - DAY, UTC).astimezone(ZoneInfo(zone)).utcoffset()
    standard = int(before.total_seconds()) if before else 0
    if sheet.has_period_columns and (job.options.timezone or standard == 0):
        job.understood["zone"] = f"{zone_name(standard)}, the standard time of {zone}"
        job.warnings.append(f"line {line} fills the hour that the clocks skip, so all days are read in standard time")
        return standard
    raise job.question(
        f"{quote(text)} has a value in the hour that the clocks skip in {zone}, so the zone is another",
        option=f"--timezone, such as UTC{f' or {zone_name(standard)}' if standard else ''}",
        edit="add the zone to the column's title, as in 'period_start (UTC)'",
        line=line,
    )


def _add_known_at(job: Job, sheet: Sheet, timing: Timing, rows: pl.DataFrame, order: DateOrder) -> pl.DataFrame:
    column = sheet.first(KNOWN_AT[job.kind])
    if column is None:
        return rows.with_columns(known_at=pl.lit(None, pl.Int64))
    text = sheet.cells[column.key]
    wall, offset = read_stamps(text, order)
    known_at = wall - offset
    if known_at.null_count() > wall.null_count():
        zone = zone_in(column.title)
        zone = zone_of(replace(job, understood={}), sheet, timing.columns) if zone is None else zone
        # In the repeated hour the later instant is taken, so that nothing late can count as on time.
        known_at = known_at.fill_null(instants(wall, zone)[1])
    reason = f"{column.title[:60]}: " + quote_cell(pl.lit(text)) + _NOT_A_TIME
    return flag(rows.with_columns(known_at=known_at), text.is_not_null() & known_at.is_null(), reason)

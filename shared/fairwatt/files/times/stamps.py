"""Reads columns of dates and times. Each spelling is read once, however many rows share it."""

from collections.abc import Callable

import polars as pl

from fairwatt.errors import InputError
from fairwatt.files.job import Job, quote
from fairwatt.files.options import DateOrder
from fairwatt.files.times.spelling import clock_of, midnight_of
from fairwatt.files.times.zones import DAY

_PARTS = r"^(?<day>.*?)[Tt\s,_]*(?<clock>\d{1,2}:\d{2}.*)?$"
_OPEN_ORDER = r"^(?:[^\W\d]+\W+)?\d{1,2}[-/ ]\d{1,2}[-/ ](\d{2}|\d{4})$"
_SERIAL_OF_1970 = 25_569
_ORDERS: tuple[DateOrder, DateOrder] = ("day-first", "month-first")


class OpenDateOrderError(InputError):
    """The dates can be read day first or month first. Other files of the folder may yet decide."""


def date_order(job: Job, texts: list[pl.Series], *, usual: DateOrder | None = None) -> DateOrder:
    """Decides from all of a file's dates whether one such as 01/02/2024 has the day or the month first."""
    if job.options.date_order:
        return job.options.date_order
    parts = _parts(pl.concat(_not_ours(text.drop_nulls().unique()).alias("text") for text in texts))
    parts = parts.filter(pl.col("day").str.contains(_OPEN_ORDER))
    days = (
        job.whole.values("dates in an open order", parts.select("day"))["day"].unique().sort().head(200_000).to_list()
    )
    readings = {order: [midnight_of(day, order) for day in days] for order in _ORDERS}
    if readings["day-first"] == readings["month-first"]:
        return "day-first"
    order = _only_possible(job, days, readings) or usual or _likely_order(job, parts, readings)
    if order is None:
        example = next(day for day, *both in zip(days, *readings.values(), strict=True) if both[0] != both[1])
        problem = f"the date {quote(example)} could have the day or the month first"
        option = "--date-order day-first or --date-order month-first"
        raise OpenDateOrderError(job.question(problem, option=option, edit="write dates as 2024-01-31"))
    job.understood["dates"] = order.replace("-", " ")
    return order


def _only_possible(job: Job, days: list[str], readings: dict[DateOrder, list[int | None]]) -> DateOrder | None:
    pairs = list(zip(days, *readings.values(), strict=True))
    day_first = next((day for day, first, second in pairs if first and not second), None)
    month_first = next((day for day, first, second in pairs if second and not first), None)
    if day_first and month_first:
        problem = f"{quote(day_first)} has the day first but {quote(month_first)} the month"
        raise job.question(problem, option="--date-order", edit="write all dates as 2024-01-31")
    return "day-first" if day_first else "month-first" if month_first else None


def _likely_order(job: Job, parts: pl.DataFrame, readings: dict[DateOrder, list[int | None]]) -> DateOrder | None:
    """Returns the order, if just one fits, that puts the dates in the other files' range or on consecutive days."""
    if job.options.importing or not job.is_series:
        return None
    days = {order: sorted({day for day in found if day}) for order, found in readings.items()}
    if span := job.options.surroundings.span:
        fitting = [
            order for order in _ORDERS if span[0] - 3 * DAY <= days[order][0] <= days[order][-1] <= span[1] + 2 * DAY
        ]
    else:
        unbroken = [order for order in _ORDERS if days[order][-1] - days[order][0] == (len(days[order]) - 1) * DAY]
        fitting = unbroken if len(days["day-first"]) > 2 or len(parts) > 24 else []
    return fitting[0] if len(fitting) == 1 else None


def read_stamps(text: pl.Series, order: DateOrder) -> pl.DataFrame:
    """Parses each cell into `wall`, its time as written in seconds since 1970, and its UTC `offset` if it has one.

    `wall` is null where the cell is no date. A date alone is its midnight.
    """
    distinct = text.drop_nulls().unique().alias("text")
    ours = distinct.to_frame().with_columns(wall=_our_spelling(distinct), offset=pl.lit(0, pl.Int64))
    others = ours.filter(pl.col("wall").is_null())["text"]
    known = pl.concat([ours.drop_nulls("wall"), _any_spelling(others, order)]) if len(others) else ours
    return text.to_frame("text").join(known, on="text", how="left", maintain_order="left").drop("text")


def _our_spelling(text: pl.Series) -> pl.Series:
    cell = pl.col("text")
    full = pl.when(cell.str.len_bytes() == 17).then(cell.str.slice(0, 16) + ":00Z").otherwise(cell)
    full = pl.when(cell.str.contains(r"^(19[89]|20\d|21[0-8])\d-\d\d-\d\dT\d\d:\d\d(:[0-5]\d)?Z$")).then(full)
    wall = full.str.to_datetime("%Y-%m-%dT%H:%M:%SZ", time_unit="ms", strict=False, cache=False).dt.epoch("s")
    return text.to_frame("text").select(wall).to_series()


def _not_ours(text: pl.Series) -> pl.Series:
    return text.filter(~text.str.contains(r"^\d{4}-"))


def _parts(text: pl.Series) -> pl.DataFrame:
    plain = pl.col("text").str.slice(0, 100).str.normalize("NFKC").str.strip_chars_start("'")
    plain = plain.str.replace(r"^(\d{8})[T ]?(\d\d)(\d\d)(\d\d)?(Z|[+-][\d:]+)?$", "${1} ${2}:${3}:${4}${5}")
    plain = plain.str.replace(r"(\d{4}|-\d\d) (\d{1,2})\.(\d\d)(?:\.(\d\d))?$", "${1} ${2}:${3}:${4}")
    plain = plain.str.replace(r"(:\d\d):(\D|$)", "${1}${2}").str.replace(r"(\dT\d\d)(Z|$)", "${1}:00${2}")
    return text.to_frame("text").with_columns(plain.str.extract_groups(_PARTS).struct.unnest())


def _any_spelling(text: pl.Series, order: DateOrder) -> pl.DataFrame:
    # Fractions of a second would make every time of day a spelling of its own.
    parts = _parts(text).with_columns(pl.col("clock").str.replace(r"(:\d\d[.,]\d)\d+", "${1}"))
    parts = parts.with_columns(
        midnight=_each(parts["day"], lambda day: midnight_of(day, order)),
        seconds=_each(parts["clock"].fill_null("0:00"), lambda clock: clock_of(clock)[0]),
        offset=_each(parts["clock"], lambda clock: clock_of(clock)[1]),
    )
    unix = pl.col("text").str.extract(r"^(1[0-9]{9})(?:[0-9]{3}|\.0+)?$").cast(pl.Int64)
    wall = pl.coalesce(pl.col("midnight") + pl.col("seconds"), unix, _serial(pl.col("text")))
    return parts.select("text", wall=wall, offset=pl.when(unix.is_not_null()).then(0).otherwise("offset"))


def _serial(text: pl.Expr) -> pl.Expr:
    """Converts a spreadsheet's count of days. It is rounded, since it has too few digits to be exact to the second."""
    days = text.str.extract(r"^([3-7][0-9]{4}(?:[.,][0-9]+)?)$").str.replace(",", ".").cast(pl.Float64)
    seconds = (days - _SERIAL_OF_1970) * DAY
    minute = (seconds / 60).round() * 60
    return pl.when((seconds - minute).abs() < 5).then(minute).otherwise(seconds.round()).cast(pl.Int64)


def _each(text: pl.Series, read: Callable[[str], int | None]) -> pl.Series:
    spellings = text.filter(text.str.contains(r"\d\D+\d|^\d{8}$")).unique()
    values = pl.Series([read(spelling) for spelling in spellings], dtype=pl.Int64)
    known = pl.DataFrame({"text": spellings, "value": values})
    return text.to_frame("text").join(known, on="text", how="left", maintain_order="left")["value"]

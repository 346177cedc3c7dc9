"""The lengths that a file states for its rows, in seconds."""

import polars as pl

from fairwatt.files.job import flag, quote_cell
from fairwatt.files.limits import MAX_ROW_DAYS
from fairwatt.files.options import DateOrder
from fairwatt.files.sheets.sheet import Sheet
from fairwatt.files.times.stamps import read_stamps
from fairwatt.files.times.zones import DAY, HOUR, Zone, instants

_ANY_DAY = "2000-01-01 "
_NAMED = {"QUARTER_OF_AN_HOUR": "15M", "QH": "15M", "HOUR": "1H", "DAY": "24H", "P1D": "24H"}


def stated_lengths(sheet: Sheet) -> pl.Series:
    """Reads the lengths from a column of resolutions, such as PT15M or 30. They are null if there is no such column."""
    column = sheet.first("resolution")
    if column is None:
        return pl.repeat(None, len(sheet.cells), dtype=pl.Int64, eager=True)
    labels = sheet.cells[column.key]
    distinct = labels.unique().drop_nulls()
    text = distinct.str.to_uppercase().replace(_NAMED)
    minutes = text.str.extract(r"^(?:PT)?0?([1-9][0-9]?) ?(?:M|MIN|MINUTES)?$").cast(pl.Int64)
    hours = text.str.extract(r"^(?:PT)?(1|24) ?H$").cast(pl.Int64)
    return labels.replace_strict(distinct, (minutes * 60).fill_null(hours * HOUR), default=None, return_dtype=pl.Int64)


def range_lengths(rows: pl.DataFrame, text: pl.Series, order: DateOrder, zone: Zone) -> pl.DataFrame:
    """Adds the `length` from each row's start to its end.

    Publishers write the end of a period that meets a clock change by either clock, and one even dates it a
    day early. So of the lengths that an end could mean, the shortest is taken.
    """
    is_clock = text.str.contains(r"^\d{1,2}[:.]\d\d($|[^.]|\.\d\d$)")
    wall, offset = read_stamps((_ANY_DAY + text).zip_with(is_clock, text), order)
    on_clock = (wall - rows["wall"] - 1) % DAY + 1
    wall = (rows["wall"] + on_clock).zip_with(is_clock | ((wall < rows["wall"]) & (on_clock <= HOUR)), wall)
    early, late = ((wall - offset).fill_null(one) for one in instants(wall, zone))
    _, turned_back = instants(wall - DAY, zone)
    meanings = [early - rows["instant"], late - rows["instant"], (wall - rows["wall"]).alias("apparent")]
    ends = pl.DataFrame(dict(zip("abc", meanings, strict=True)) | {"d": turned_back - rows["instant"]})
    ends = ends.with_columns(c=pl.when(pl.col("c") <= HOUR).then("c"), d=pl.when(is_clock).then("d"))
    length = pl.min_horizontal(pl.when(pl.col(name) > 0).then(name) for name in "abcd")
    # An end such as 00:29 or 00:29:59 is the last moment inside the period.
    length = pl.when((length % 300).is_in([240, 299])).then(length + 300 - length % 300).otherwise(length)
    rows = rows.with_columns(length=ends.select(length).to_series())
    unusable = ~pl.col("length").is_between(1, MAX_ROW_DAYS * DAY + HOUR).fill_null(False)
    reason = (
        "the end, " + quote_cell(pl.lit(text)) + f", must be a time after the start, by at most {MAX_ROW_DAYS} days"
    )
    return flag(rows, unusable & pl.col("instant").is_not_null() & ~pl.col("blank"), reason)

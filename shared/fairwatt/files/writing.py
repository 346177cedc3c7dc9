"""The one CSV writer, which keeps users' text from becoming a spreadsheet formula."""

import os
from pathlib import Path
from typing import BinaryIO

import polars as pl

from fairwatt.errors import InputError

# Text that already starts with apostrophes gains one more, so that reading can always take exactly one off.
_FORMULA_START = r"'*(?:[\t\r\n]|\s*[=+\-@])"


def write_csv(frame: pl.DataFrame, target: Path | BinaryIO, *, header: bool = True) -> None:
    """Writes UTF-8 with commas. Text that a spreadsheet would run gets an apostrophe in front."""
    texts = [name for name, dtype in frame.schema.items() if dtype in (pl.String, pl.Categorical, pl.Enum)]
    safe = frame.with_columns(_escaped(frame[name].cast(pl.String)) for name in texts)
    safe.columns = _escaped(pl.Series(frame.columns, dtype=pl.String)).to_list()
    safe.write_csv(target, include_header=header, float_scientific=False)


def write_whole(frame: pl.DataFrame, out: Path) -> None:
    """Writes the file that `--out` names. One that is there already is replaced only by a whole new one."""
    if out.is_dir():
        raise InputError(f"{out}: this is a folder; give --out a file's name")
    if out.exists() and not out.is_file():
        with out.open("wb") as stream:
            return write_csv(frame, stream)
    out.parent.mkdir(parents=True, exist_ok=True)
    draft = out.with_name(f".{out.name}.{os.getpid()}")
    try:
        with draft.open("wb") as file:
            write_csv(frame, file)
        draft.replace(out)
    finally:
        draft.unlink(missing_ok=True)
    return None


def _escaped(text: pl.Series) -> pl.Series:
    risky = text.str.contains(f"^{_FORMULA_START}").fill_null(False)
    return ("'" + text).zip_with(risky, text).alias(text.name) if risky.any() else text


def unescaped(text: pl.Expr) -> pl.Expr:
    """Undoes the apostrophe that `write_csv` adds."""
    return text.str.replace(f"^'({_FORMULA_START})", "${1}")


def with_quality(readings: pl.DataFrame) -> pl.DataFrame:
    """Replaces the flag `estimated` by the column `quality`, which is how the files that we write give it."""
    quality = pl.when("estimated").then(pl.lit("estimated")).otherwise(pl.lit("actual"))
    return readings.with_columns(estimated=quality).rename({"estimated": "quality"})


def forecasts_file(rows: pl.DataFrame) -> pl.DataFrame:
    """A table's rows of forecasts, as a file gives them."""
    times = [name for name in ("period_start", "issued_at") if name == "period_start" or rows[name].count()]
    return rows.drop({"line", "issued_at"} - set(times)).with_columns(instant_text(pl.col(name)) for name in times)


def instant_text(seconds: pl.Expr) -> pl.Expr:
    """Seconds since 1970 as ISO 8601 in UTC, with the seconds only where there are any.

    >>> pl.select(instant_text(pl.lit(1356998400))).item()
    '2013-01-01T00:00Z'
    """
    return seconds.cast(pl.Int64).map_batches(_instant_texts, return_dtype=pl.String, is_elementwise=True)


def _instant_texts(seconds: pl.Series) -> pl.Series:
    # Formatting is slow and a period has many members, so each instant is formatted once.
    distinct = seconds.drop_nulls().unique()
    texts = (distinct * 1000).cast(pl.Datetime("ms")).dt.strftime("%Y-%m-%dT%H:%M:%SZ")
    texts = texts.str.replace(":00Z", "Z", literal=True)
    return seconds.replace_strict(distinct, texts, default=None, return_dtype=pl.String)

"""Reads the columns of a members file that the forecaster uses.

They have no part in pay, so a cell that cannot be used is left out with a warning.
"""

import polars as pl

from fairwatt.events.sites import SITE_RANGES
from fairwatt.files.job import Job, quote
from fairwatt.files.sheets.sheet import UNKNOWN, Sheet
from fairwatt.files.vocabulary import Column

_TITLES = {
    "technology": "technology",
    "latitude": "lat(itude)?( deg(rees)?)?",
    "longitude": "(lon|lng|long|longitude)( deg(rees)?)?",
    "tilt": "tilt( deg(rees)?)?",
    "azimuth": "azimuth( deg(rees)?)?",
    "hub_height_m": "hub ?height( m)?",
}
_TECHNOLOGIES = {"wind": "wind", "solar": "solar", "pv": "solar", "solar pv": "solar", "photovoltaic": "solar"}


def site_columns(sheet: Sheet) -> dict[str, Column]:
    found = {name: [column for column in sheet.columns if column.is_named(title)] for name, title in _TITLES.items()}
    return {name: columns[0] for name, columns in found.items() if columns}


def read_sites(job: Job, rows: pl.DataFrame) -> pl.DataFrame:
    """A site has both coordinates or neither."""
    for name in (name for name in _TITLES if rows[name].count()):
        text = rows[name].str.to_lowercase()
        if name == "technology":
            values, wanted = text.replace_strict(_TECHNOLOGIES, default=None, return_dtype=pl.String), "wind or solar"
        else:
            low, high = SITE_RANGES[name]
            plain = text.str.normalize("NFKC").str.replace_many([",", "\u2212"], [".", "-"])
            values = plain.str.strip_chars_end(" °m").cast(pl.Float64, strict=False)
            values, wanted = values.set(~values.is_between(low, high).fill_null(False), None), f"from {low} to {high}"
            wanted += ", with south as 180" if name == "azimuth" else ""
        _warn(job, rows.filter(values.is_null() & ~text.is_in(UNKNOWN)), name, f"{name} must be {wanted}")
        rows = rows.with_columns(values.alias(name))
    rows = rows.with_columns(pl.col(*SITE_RANGES).cast(pl.Float64))
    is_half = pl.col("latitude").is_null() != pl.col("longitude").is_null()
    halves = rows.filter(is_half).select("line", half=pl.coalesce("latitude", "longitude"))
    _warn(job, halves, "half", "give both latitude and longitude")
    return rows.with_columns(pl.when(~is_half).then(pl.col("latitude", "longitude")))


def _warn(job: Job, rows: pl.DataFrame, name: str, fix: str) -> None:
    if len(rows):
        more = f", as on {len(rows) - 1:,} more lines" if len(rows) > 1 else ""
        job.warnings.append(f"line {rows['line'][0]}: {quote(rows[name][0])} is left out{more}; {fix}")

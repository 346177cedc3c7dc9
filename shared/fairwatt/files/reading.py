"""The one reader, for replay folders, uploads and imports."""

from dataclasses import replace
from pathlib import Path

import polars as pl

from fairwatt.files.ids import BAD_ID, is_bad_id
from fairwatt.files.job import Job, quote
from fairwatt.files.options import ReadOptions
from fairwatt.files.registers import read_register
from fairwatt.files.series.reading import read_series
from fairwatt.files.sheets.opening import open_sheet
from fairwatt.files.table import Kind, Table
from fairwatt.files.times.zones import zone_in
from fairwatt.files.units import unit_of
from fairwatt.settings import Settings

NO_OPTIONS = ReadOptions()


def read_table(
    kind: Kind, source: Path | bytes, *, name: str, settings: Settings, options: ReadOptions = NO_OPTIONS
) -> Table:
    """Reads a file however it was saved. `name` is what messages call it.

    Raises `InputError` if the file as a whole cannot be understood, or could be understood in two ways.
    Single bad rows go to `Table.rejected`. Rows come sorted by period and then line. A row that has no value
    is left out.
    """
    job = job_for(kind, name, settings, options)
    sheet = open_sheet(job, source)
    return read_series(job, sheet) if job.is_series else read_register(job, sheet)


def job_for(kind: Kind, name: str, settings: Settings, options: ReadOptions) -> Job:
    """Raises `InputError` for an option that makes no sense."""
    if options.values == "register" or options.scale not in (None, 1):
        # Then no capacity bounds the numbers as they are written, so none can tell which the decimal mark is.
        options = replace(options, surroundings=replace(options.surroundings, capacity_kw=None))
    job = Job(kind, name, settings, options)
    _check_options(job, options)
    return job


def _check_options(job: Job, options: ReadOptions) -> None:
    if options.timezone is not None and zone_in(options.timezone) is None:
        raise job.error(f"--timezone {quote(options.timezone)} is not a zone such as Europe/Berlin or UTC+10")
    if options.unit is not None and unit_of(options.unit).symbol is None:
        raise job.error(f"--unit {quote(options.unit)} is none of Wh, kWh, MWh, W, kW and MW")
    if job.kind != "readings" and (options.values or options.sign or options.scale or options.any_hours):
        raise job.error(f"values, sign, scale and any hours are choices for readings, and not for {job.kind}")
    member = options.member and options.member.encode(errors="replace").decode()
    if member is not None and (member != options.member or pl.select(is_bad_id(pl.lit(member))).item()):
        raise job.error(f"--member: {BAD_ID}")

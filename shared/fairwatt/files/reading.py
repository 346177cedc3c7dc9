"""The one reader, for replay folders, uploads and imports."""

from pathlib import Path

from fairwatt.files.job import Job
from fairwatt.files.options import ReadOptions
from fairwatt.files.registers import read_register
from fairwatt.files.series.reading import read_series
from fairwatt.files.sheets.opening import open_sheet
from fairwatt.files.table import Kind, Table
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
    job = Job(kind, name, settings, options)
    sheet = open_sheet(job, source)
    return read_series(job, sheet) if job.is_series else read_register(job, sheet)

"""Opens a workbook in the binary format of Excel 97 to 2003, .xls."""

import io
import struct
from typing import Any

import polars as pl

from fairwatt.errors import InputError
from fairwatt.files.job import Job
from fairwatt.files.sheets.counting import check_rows, check_unpacked, check_workbook_cells
from fairwatt.files.sheets.sheet import grid_of

# The codes of the records that hold a cell, each of which starts with its row and column.
_CELLS = frozenset({0x0006, 0x0206, 0x0406, 0x00D6, 0x00FD, 0x0203, 0x0204, 0x0205, 0x027E})
_SEVERAL_CELLS, _END_OF_SHEET = 0x00BD, 0x000A
_MAX_SHEETS = 255
_TEXT, _NUMBER, _DATE, _BOOLEAN = 1, 2, 3, 4


def read_old_workbook(job: Job, data: bytes) -> dict[str, pl.DataFrame]:
    """Each visible sheet that has cells, by name."""
    import xlrd

    check_unpacked(job, len(data))
    try:
        with xlrd.open_workbook(file_contents=data, on_demand=True, ragged_rows=True, logfile=io.StringIO()) as book:
            job.check_limit(book.nsheets, _MAX_SHEETS, "sheets")
            _count_cells(job, book)
            sheets = [sheet for sheet in book if sheet.visibility == 0 and sheet.ncols]
            texts = (value for sheet in sheets for row in range(sheet.nrows) for value in sheet.row_values(row))
            check_unpacked(job, sum(len(text) for text in texts if isinstance(text, str)))
            return {sheet.name: _grid(sheet, book.datemode) for sheet in sheets}
    except InputError:
        raise
    except Exception:  # A damaged file makes xlrd raise errors of almost any type.
        raise job.error("this Excel file is damaged or password-protected; save it as xlsx or CSV") from None


def _count_cells(job: Job, book: Any) -> None:
    """Walks the sheets' records to find their extents, before any sheet is loaded."""
    cells = 0
    for position in book._sh_abs_posn:
        rows = columns = code = 0
        while code != _END_OF_SHEET:
            code, length = struct.unpack_from("<HH", book.mem, position)
            if code in _CELLS or code == _SEVERAL_CELLS:
                row, column = struct.unpack_from("<HH", book.mem, position + 4)
                last = column + (length // 6 - 1 if code == _SEVERAL_CELLS else 1)
                if row >= rows or last > columns:
                    rows, columns = max(rows, row + 1), max(columns, last)
                    check_workbook_cells(job, cells + rows * columns)
            position += 4 + length
        check_rows(job, rows - 1)
        cells += rows * columns


def _grid(sheet: Any, date_mode: int) -> pl.DataFrame:
    rows = (zip(sheet.row_types(row), sheet.row_values(row), strict=True) for row in range(sheet.nrows))
    return grid_of([[_text(kind, value, date_mode) for kind, value in row] for row in rows])


def _text(kind: int, value: Any, date_mode: int) -> str:
    """Writes a cell as the reader of newer workbooks does. An error cell is blank."""
    from xlrd.xldate import xldate_as_datetime

    if kind == _DATE and 0 <= value <= 1:
        minutes, seconds = divmod(round(value * 86_400), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    if kind == _DATE and 1 < value < 200_000:
        return f"{xldate_as_datetime(value + 0.5 / 86_400, date_mode):%Y-%m-%d %H:%M:%S}"
    if kind in (_NUMBER, _DATE):
        return f"{value:.15g}" if abs(value) < 1e15 else repr(value)
    if kind == _BOOLEAN:
        return "true" if value else "false"
    return str(value).encode(errors="replace").decode() if kind == _TEXT else ""

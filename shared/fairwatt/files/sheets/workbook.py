"""Opens zipped files: the sheets of a workbook, or the single table in a zip archive."""

import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import pairwise

import polars as pl

from fairwatt.files import limits
from fairwatt.files.job import Job, listing
from fairwatt.files.sheets.counting import CHUNK_BYTES, check_rows, check_unpacked, check_workbook_cells, unpack
from fairwatt.files.sheets.sheet import with_lines

_FILLED_CELL = r"""<(?:\w+:)?c\s(?:[^<>]*\s)?r\s*=\s*["'][A-Za-z]+\d+["'](?:[^<>]*[^/<>])?>"""
_TEXT_CELL = r"""\st\s*=\s*["']s["'][^<>]*>\s*<(?:\w+:)?v>[0-9]{1,9}"""
_TEXT = r"<(?:\w+:)?si\b"
_LONG_TEXT_BYTES = 100
_CELL, _ROW = r"<(?:\w+:)?c[\s>/]", r"<(?:\w+:)?row\b"
_PLACE = r"""(?:[^<>]*\s)?r\s*=\s*["']"""


@contextmanager
def _archive(job: Job, data: bytes) -> Iterator[zipfile.ZipFile]:
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            entries = archive.infolist()
            job.check_limit(len(entries), limits.MAX_ARCHIVE_ENTRIES, "zipped parts")
            check_unpacked(job, sum(entry.file_size for entry in entries))
            if any(entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for entry in entries):
                raise job.error("this archive uses an unusual compression; unpack it first")
            yield archive
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError, OSError):
        raise job.error("this workbook or archive is damaged or locked; save it again") from None


def unzipped_files(job: Job, data: bytes) -> list[bytes] | None:
    """The only file in a zip archive, or its several XML documents. It is None if the archive is a workbook."""
    with _archive(job, data) as archive:
        entries = [entry for entry in archive.infolist() if not re.search("/$|^__MACOSX", entry.filename)]
        names = [entry.filename for entry in entries]
        if "xl/workbook.xml" in names:
            return None
        if "mimetype" in names or "[Content_Types].xml" in names:
            raise job.error("this kind of document cannot be read; save it as xlsx or CSV")
        if len(names) != 1 and not (names and all(name.lower().endswith(".xml") for name in names)):
            raise job.error(f"this archive must hold one file, not {listing(names) or 'none'}; unpack it")
        return [unpack(job, _pieces(archive, entry)) for entry in entries]


def unzipped_table(job: Job, data: bytes) -> bytes | None:
    """The first file in a zip archive, or None if the archive is a workbook."""
    return next(iter(unzipped_files(job, data) or []), None)


def _pieces(archive: zipfile.ZipFile, entry: zipfile.ZipInfo) -> Iterator[bytes]:
    with archive.open(entry) as file:
        yield from iter(lambda: file.read(CHUNK_BYTES), b"")


def read_workbook(job: Job, data: bytes) -> dict[str, pl.DataFrame]:
    """Each visible sheet that has cells, by name."""
    import fastexcel

    with _archive(job, data) as archive:
        _count_quickly(job, archive)
        cells = 0
        for entry in archive.infolist():
            cells += _extent(job, archive, entry, cells)
        check_unpacked(job, _repeated_text_bytes(job, archive))
    try:
        book = fastexcel.read_excel(data)
        sheets = (book.load_sheet(name, header_row=None, skip_rows=0, dtypes="string") for name in book.sheet_names)
        shown = (sheet for sheet in sheets if sheet.visible == "visible" and sheet.width)
        return {sheet.name: _grid(job, sheet.to_polars()) for sheet in shown}
    except fastexcel.FastExcelError:
        raise job.error("this workbook is damaged; save it again, as xlsx or CSV") from None


def _count_quickly(job: Job, archive: zipfile.ZipFile) -> None:
    """Counts the usual closing tags, which refuses a merely large workbook ten times sooner than measuring it."""
    cells = 0
    for entry in archive.infolist():
        rows = 0
        for piece in _pieces(archive, entry):
            rows, cells = rows + piece.count(b"</row>"), cells + piece.count(b"</c>")
            check_rows(job, rows - 1)
            check_workbook_cells(job, cells)


def _chunks(archive: zipfile.ZipFile, entry: zipfile.ZipInfo) -> Iterator[pl.Series]:
    """Yields one file of the archive in pieces that split no tag.

    Reading it to the end proves that it is no larger than the archive claims.
    """
    carried = b""
    for chunk in _pieces(archive, entry):
        data = carried + chunk
        cut = max(data.rfind(b"</"), 0)
        carried = data[cut:]
        yield pl.Series([data[:cut].decode("latin-1")])
    yield pl.Series([carried.decode("latin-1")])


def _extent(job: Job, archive: zipfile.ZipFile, entry: zipfile.ZipInfo, other_cells: int) -> int:
    """Returns a sheet's rows times its columns. Memory is needed for all those cells, however few are filled."""
    rows, columns, run = 0, 0, 0
    for text in _chunks(archive, entry):
        tags = text.str.extract_all(_FILLED_CELL).explode().drop_nulls()
        places = tags.str.extract(r"""\sr\s*=\s*["'](\w+)""").str.to_uppercase()
        numbers = places.str.strip_chars_start("ABCDEFGHIJKLMNOPQRSTUVWXYZ").str.slice(0, 12)
        rows = max([rows, *numbers.cast(pl.Int64).top_k(1)])
        columns = max([columns, *map(_column_number, places.str.strip_chars_end("0123456789").unique())])
        if text.str.count_matches(_CELL).item() > text.str.count_matches(_CELL + _PLACE).item():
            rows, widest, run = _unplaced_extent(text, rows, run)
            columns = max(columns, widest)
        check_rows(job, rows - 1)
        check_workbook_cells(job, other_cells + rows * columns)
    return rows * columns


def _unplaced_extent(text: pl.Series, rows: int, run: int) -> tuple[int, int, int]:
    """Counts cells that state no place, and so follow the one before.

    `run` is the number of cells in the row that the last piece left open. The result is the last row, the most cells
    in a row, and the new `run`.
    """
    widths = text.str.replace_all(_ROW, "\0").str.split("\0").explode().str.count_matches(_CELL).to_list()
    widths[0] += run
    stated = text.str.extract_all(rf"{_ROW}{_PLACE}\d{{1,12}}").explode().drop_nulls().str.extract(r"(\d+)$")
    last = max([rows, *stated.cast(pl.Int64, strict=False).drop_nulls().top_k(1)]) + len(widths) - 1 - len(stated)
    return last, max(widths), widths[-1]


def _repeated_text_bytes(job: Job, archive: zipfile.ZipFile) -> int:
    """Estimates the size of the workbook's long texts once they are copied into their cells.

    A workbook stores each text once, and any number of cells may refer to it.
    """
    tables = (entry for entry in archive.infolist() if entry.filename.lower().endswith("sharedstrings.xml"))
    sizes: dict[int, int] = {}
    for table in tables:
        check_workbook_cells(job, sum(text.str.count_matches(_TEXT).item() for text in _chunks(archive, table)))
        starts = [found.start() for found in re.finditer(_TEXT.encode(), archive.read(table))]
        spans = enumerate(pairwise([*starts, table.file_size]))
        sizes |= {index: end - start for index, (start, end) in spans if end - start > _LONG_TEXT_BYTES}
    texts = (text for entry in archive.infolist() if sizes for text in _chunks(archive, entry))
    uses = (text.str.extract_all(_TEXT_CELL).explode().str.extract(r"([0-9]+)$").cast(pl.Int64) for text in texts)
    return sum(int(indexes.replace_strict(sizes, default=0).sum()) for indexes in uses)


def _column_number(letters: str) -> int:
    return sum((ord(letter) - 64) * 26**place for place, letter in enumerate(reversed(letters[:6])))


def _grid(job: Job, cells: pl.DataFrame) -> pl.DataFrame:
    job.check_limit(cells.width, limits.MAX_COLUMNS, "columns")
    cells.columns = [f"c{index}" for index in range(cells.width)]
    # A time of day is stored as a moment on the workbook's day zero.
    text = pl.all().cast(pl.String).str.replace(r"^(1899-12-3[01]|1904-01-01) ", "")
    text = text.str.replace(r"^(1900-01-01|1904-01-02) 00:00:00$", "24:00")
    return with_lines(cells.select(text))

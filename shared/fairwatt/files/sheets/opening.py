"""Opens a file, whatever it was saved as, and finds the table in it."""

import zlib
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import polars as pl

from fairwatt.files import limits
from fairwatt.files.job import Job, listing, quote
from fairwatt.files.sheets.counting import CHUNK_BYTES, check_documents, document_kind, unpack
from fairwatt.files.sheets.decoding import to_utf8
from fairwatt.files.sheets.delimited import read_delimited
from fairwatt.files.sheets.entsoe import read_entsoe
from fairwatt.files.sheets.header import find_header, may_be_padded, trimmed
from fairwatt.files.sheets.header_rows import header_score
from fairwatt.files.sheets.json_records import read_json
from fairwatt.files.sheets.nem12 import is_nem12, read_nem12
from fairwatt.files.sheets.old_workbook import read_old_workbook
from fairwatt.files.sheets.sheet import Sheet
from fairwatt.files.sheets.web_table import is_web_page, read_web_table
from fairwatt.files.sheets.workbook import read_workbook, unzipped_files
from fairwatt.files.words import use_words_for

_ZIP, _GZIP, _OLD_EXCEL = b"PK\x03\x04", b"\x1f\x8b", b"\xd0\xcf\x11\xe0"


def open_sheet(job: Job, source: Path | bytes) -> Sheet:
    use_words_for(source)
    data = source if isinstance(source, bytes) else _read_bytes(job, source)
    job.check_limit(len(data), limits.MAX_BYTES, "bytes")
    files = _unpacked(job, data)
    if files[0].startswith((_ZIP, _OLD_EXCEL)):
        sheet = _choose_sheet(job, files[0])
    else:
        sheet = read_text(job, [to_utf8(job, file) for file in files])
    if sheet is None:
        raise job.error(
            f"there is no header in the first {limits.HEAD_ROWS} rows; name the columns above the data, "
            "with commas, semicolons or tabs between them"
        )
    return sheet


def _read_bytes(job: Job, path: Path) -> bytes:
    try:
        job.check_limit(path.stat().st_size, limits.MAX_BYTES, "bytes")
        with path.open("rb") as file:
            return file.read() if path.is_file() else file.read(limits.MAX_BYTES + 1)
    except OSError as error:
        raise job.error(f"cannot read the file ({error.strerror})") from None


def _unpacked(job: Job, data: bytes) -> list[bytes]:
    if data.startswith(_ZIP):
        return unzipped_files(job, data) or [data]
    return [unpack(job, _gunzipped(job, data)) if data.startswith(_GZIP) else data]


def is_plain_text(head: bytes) -> bool:
    """Whether a file that begins like this can be cut after any line end: it is no archive, document or UTF-16."""
    return not head.startswith((_ZIP, _GZIP, _OLD_EXCEL)) and b"\0" not in head and document_kind(head) is None


def read_text(job: Job, texts: list[bytes]) -> Sheet | None:
    """There are several texts only if an archive held several XML documents."""
    kind = document_kind(texts[0])
    if not job.is_series or (kind is None and len(texts) == 1):
        return _sheet_in(job, read_delimited(job, texts[0]), is_padded=may_be_padded(texts[0]))
    check_documents(job, texts)
    if len(texts) == 1 and kind == "json":
        return read_json(job, texts[0])
    if len(texts) == 1 and is_web_page(texts[0]):
        return _sheet_in(job, read_web_table(job, texts[0]))
    return read_entsoe(job, texts)


def _gunzipped(job: Job, data: bytes) -> Iterator[bytes]:
    stream = zlib.decompressobj(wbits=31)
    with suppress(zlib.error):
        for start in range(0, len(data), CHUNK_BYTES):
            packed = data[start : start + CHUNK_BYTES]
            while chunk := stream.decompress(packed, CHUNK_BYTES):
                yield chunk
                packed = stream.unconsumed_tail
            if stream.unused_data:
                break
    if not stream.eof or stream.unused_data:
        raise job.error("this gzip file is damaged or has several parts; unpack it first")


def _sheet_in(job: Job, grid: pl.DataFrame, *, is_padded: bool = True) -> Sheet | None:
    grid = trimmed(grid, is_padded=is_padded)
    return read_nem12(job, grid) if is_nem12(grid) else find_header(job, grid)


def _choose_sheet(job: Job, data: bytes) -> Sheet | None:
    job.understood["format"] = "workbook"
    grids = read_workbook(job, data) if data.startswith(_ZIP) else read_old_workbook(job, data)
    wanted = (job.options.sheet or job.kind).casefold()
    named = {name: grid for name, grid in grids.items() if name.strip().casefold() == wanted}
    if job.options.sheet and not named:
        raise job.error(f"there is no sheet {quote(job.options.sheet)}, only {listing(grids)}")
    found = {name: sheet for name, grid in (named or grids).items() if (sheet := _sheet_in(job, grid))}
    tables = {name: sheet for name, sheet in found.items() if _is_a_table(job, sheet)} or found
    if len(tables) > 1:
        problem = f"the sheets {listing(tables)} each hold a table"
        raise job.question(problem, option="--sheet", edit=f"name the right sheet '{job.kind}'")
    for name, sheet in tables.items():
        job.understood["format"] = f"workbook, sheet {quote(name)}"
        return sheet
    return None


def _is_a_table(job: Job, sheet: Sheet) -> bool:
    """Says whether a sheet holds data, and not only notes."""
    if job.is_series:
        return bool(sheet.having("start", "end", "time", "hour")) and not sheet.cells.is_empty()
    return header_score([column.title for column in sheet.columns]) > 1

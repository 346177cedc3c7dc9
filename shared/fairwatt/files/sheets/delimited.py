"""Splits UTF-8 text into a grid: a `line` column, then the cells as c0, c1 and so on."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice

import polars as pl

from fairwatt.files import limits
from fairwatt.files.job import Job
from fairwatt.files.sheets.counting import check_rows, limits_of
from fairwatt.files.sheets.header_rows import header_score
from fairwatt.files.sheets.sheet import with_lines

_SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas"}
_NEM12_WIDTH = 300  # A NEM12 file's widest rows, of five-minute values, may come anywhere in the file.


def read_delimited(job: Job, data: bytes) -> pl.DataFrame:
    head = _head(job, data)
    separator = _separator(head)
    job.understood["format"] += f" with {_SEPARATORS[separator]}"
    width = max(map(len, _split(head, separator)))
    job.check_limit(width, limits.MAX_COLUMNS, "columns")
    if re.match(r'"?(100\W+NEM12|200\W)', head[0], re.IGNORECASE):
        width = max(width, _NEM12_WIDTH)
    lines = data.count(b"\n") + (not data.endswith(b"\n"))
    check_rows(job, lines - 1)
    job.check_limit(lines * width, limits_of(job).cells, "cells")
    # One spare column is read, so that a row which was split in the wrong place can be noticed.
    schema = dict.fromkeys((f"c{index}" for index in range(width + 1)), pl.String)
    if b'"' not in data or _quotes_are_plain(data, separator):
        return _read_plain(data, separator, pl.Schema(schema))
    job.whole.needed("it has quotation marks that do not simply surround a cell")
    return _read_any(job, data, separator, pl.Schema({"line": pl.Int64, **schema}))


def _head(job: Job, data: bytes) -> list[str]:
    stream = io.BytesIO(data.lstrip() if data[:1].isspace() and not data[:9999].strip() else data)
    lines = islice(iter(lambda: stream.readline(limits.MAX_HEAD_LINE_BYTES + 1), b""), 10_000)
    head = list(islice((line for line in lines if line.strip()), limits.HEAD_ROWS))
    if not head:
        raise job.error("the file is empty; it needs at least a header")
    job.check_limit(max(map(len, head)), limits.MAX_HEAD_LINE_BYTES, "bytes in a line")
    if re.match(rb'\s*(\{\s*("|$)|\[\s*(\{|$)|<[?!A-Za-z]|%PDF)', head[0]):
        raise job.error("this is JSON, XML, a web page or a PDF, not a table; download it as CSV or xlsx")
    return [line.decode().rstrip("\n") for line in head]


def _split(lines: list[str], separator: str) -> list[list[str]]:
    try:
        return [next(csv.reader([line], delimiter=separator, skipinitialspace=True)) for line in lines]
    except csv.Error:
        return [line.split(separator) for line in lines]


def _separator(head: list[str]) -> str:
    if declared := re.match(r'"?sep=([\t;|,])', head[0], re.IGNORECASE):
        return declared[1]

    def merit(separator: str) -> tuple[int, int]:
        rows = [row[:100] for row in _split(head, separator) if len(row) > 1]
        widths = Counter(map(len, rows))
        return max(map(header_score, rows), default=0), max(widths.values(), default=0)

    return max((mark for mark in _SEPARATORS if any(mark in line for line in head)), key=merit, default=",")


def _quotes_are_plain(data: bytes, separator: str) -> bool:
    """Whether quotes only ever surround a whole cell that stays on its line."""
    mark = f"\\x{ord(separator):02x}"
    cell = f'(?:"(?:[^"\\n]|"")*"|[^"{mark}\\n]*)'
    return bool(pl.Series([data]).cast(pl.String).str.contains(f"^{cell}(?:[{mark}\\n]{cell})*$").item())


def _read_plain(data: bytes, separator: str, schema: pl.Schema) -> pl.DataFrame:
    # An added header line fixes the number of columns, and keeps leading blank lines in the line numbers.
    header = separator.join(schema).encode() + b"\n"
    return with_lines(pl.read_csv(header + data, separator=separator, schema=schema, truncate_ragged_lines=True))


def _read_any(job: Job, data: bytes, separator: str, schema: pl.Schema) -> pl.DataFrame:
    rows = _records(job, data, separator, len(schema) - 1)
    batches = iter(lambda: list(islice(rows, 1_000_000 // len(schema))), [])
    return pl.concat(pl.DataFrame(batch, schema=schema, orient="row") for batch in batches)


def _records(job: Job, data: bytes, separator: str, width: int) -> Iterator[tuple[int | str, ...]]:
    data = re.sub(rb'" +(?=[%b\n]|$)' % separator.encode(), b'"', data)
    text = io.TextIOWrapper(io.BytesIO(data), encoding="utf-8", newline="\n")
    reader = csv.reader(text, delimiter=separator, skipinitialspace=True, strict=True)
    line = 1
    try:
        for cells in reader:
            yield (line, *cells[:width], *[""] * (width - len(cells)))
            line = reader.line_num + 1
    except csv.Error:
        problem = 'a quotation mark is not closed where its cell ends; close it, and write "" for one inside'
        raise job.error(problem, line=line) from None

"""Counts a file's rows and cells before any memory is spent on them."""

import io
import re
from collections.abc import Iterable
from itertools import islice

from fairwatt.files import limits
from fairwatt.files.job import Job

CHUNK_BYTES = 1_000_000
_DOCUMENT = re.compile(rb'(\xef\xbb\xbf)?\s*(?:(?P<json>\{\s*["}]|\[\s*[{\[\]])|(?P<markup><[?!A-Za-z]))')
_CONTAINERS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\x1f\x8b")


def limits_of(job: Job) -> limits.Limits:
    return limits.limits_for(job.options.max_rows)


def check_rows(job: Job, count: int) -> None:
    job.check_limit(count, limits_of(job).rows, "rows")


def check_unpacked(job: Job, size_bytes: int) -> None:
    job.check_limit(size_bytes, limits_of(job).unpacked_bytes, "bytes when unpacked")


def check_workbook_cells(job: Job, count: int) -> None:
    job.check_limit(count, limits_of(job).workbook_cells, "cells in a workbook, counting blank ones between")


def document_kind(data: bytes) -> str | None:
    """Says whether a text begins as 'json' or as 'markup', which is XML or HTML."""
    found = _DOCUMENT.match(data[:10_000])
    return found.lastgroup if found else None


def check_documents(job: Job, documents: list[bytes]) -> None:
    """Counts values by their punctuation, which gives too many rather than too few."""
    marks = (b",", b"[", b"{") if document_kind(documents[0]) == "json" else (b"<", b"=")
    count = sum(document.count(mark) for document in documents for mark in marks)
    job.check_limit(count, limits_of(job).document_values, "values or tags")


def unpack(job: Job, chunks: Iterable[bytes]) -> bytes:
    """Joins the pieces of a file as they are decompressed, and stops as soon as they pass a limit."""
    data, line_ends, width = io.BytesIO(), 0, None
    for chunk in chunks:
        check_unpacked(job, data.tell() + len(chunk))
        width = _width(chunk) if width is None else width
        line_ends += chunk.count(b"\n") or chunk.count(b"\r")
        if width:
            check_rows(job, line_ends - 1)
            job.check_limit(line_ends * width, limits_of(job).cells, "cells")
        data.write(chunk)
    return data.getvalue()


def _width(head: bytes) -> int:
    """Estimates a table's columns from its first lines. It is 0 for what is no table."""
    if head.startswith(_CONTAINERS) or document_kind(head):
        return 0
    lines = [line[0] for line in islice(re.finditer(rb"[^\r\n]+", head), limits.HEAD_ROWS)]
    counts = (max((line.count(mark) for line in lines), default=0) for mark in (b"\t", b";", b"|", b","))
    return 1 + next(filter(None, counts), 0)

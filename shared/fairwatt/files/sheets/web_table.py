"""Reads the table in a web page. Several exchanges and portals offer such a page as an .xls file."""

import html
import re

import polars as pl

from fairwatt.files import limits
from fairwatt.files.job import Job
from fairwatt.files.sheets.counting import check_rows, check_workbook_cells
from fairwatt.files.sheets.sheet import grid_of

_TAG = re.compile(r"<(/?[A-Za-z]*+)([^<>]*+)>([^<]*+)")


def is_web_page(data: bytes) -> bool:
    return re.search(rb"(?i)<(!doctype html|html|table)[\s>]", data[:2000]) is not None and b"<Workbook" not in data


def read_web_table(job: Job, data: bytes) -> pl.DataFrame:
    job.understood["format"] = "a web page's table"
    rows: list[list[list[str]]] = [[]]
    cell: list[str] | None = None
    width = 0
    for found in _TAG.finditer(data.decode()):
        tag = found[1].lower()
        if tag == "tr" and rows[-1]:
            rows.append([])
            check_rows(job, len(rows) - 1)
        if tag in ("td", "th"):
            rows[-1] += [cell := [], *([] for _ in range(_columns_of(job, found[2]) - 1))]
            width = max(width, len(rows[-1]))
            job.check_limit(width, limits.MAX_COLUMNS, "columns")
            check_workbook_cells(job, len(rows) * width)
        elif tag in ("/td", "/th", "tr", "/tr", "/table"):
            cell = None
        if cell is not None:
            cell.append(" " * (tag == "br") + found[3])
    if not width:
        raise job.error("this is a web page, not a table; download the data as CSV or xlsx")
    return grid_of([[" ".join(html.unescape("".join(parts)).split()) for parts in row] for row in rows])


def _columns_of(job: Job, attributes: str) -> int:
    spans = {name.lower(): int(n) for name, n in re.findall(r"(?i)(col|row)span=[\"']?([0-9]{1,4})", attributes[:500])}
    if spans.get("row", 1) > 1:
        raise job.error("this web page has cells that span rows; open it in a spreadsheet and save it as xlsx")
    return spans.get("col", 1)

"""Finds the table in a JSON document, such as a price service's reply or an inverter portal's export.

A table is a list of records, a list of time and value pairs, lists of equal length side by side, or values keyed by
their times. A unit or a label that stands above the table is given to each of its rows.
"""

import json
import re
from collections import defaultdict
from collections.abc import Iterator
from itertools import islice
from typing import Any

import polars as pl

from fairwatt.files import limits
from fairwatt.files.job import Job, listing, quote
from fairwatt.files.sheets.counting import check_rows, limits_of
from fairwatt.files.sheets.sheet import NoDataError, Sheet, sheet_of
from fairwatt.files.times.spelling import DATE
from fairwatt.files.vocabulary import column_of

Record = dict[str, Any]

_MAX_DEPTH, _MAX_FIELDS_ABOVE = 8, 30
_TIME = re.compile(rf"{DATE}|^1\d{{9}}(\d{{3}})?$")
_INHERITED = ("member", "meter", "unit", "currency", "series", "direction", "resolution", "zone")
# These replies state no length for their rows, and may hold too few to show it.
_MINUTES_BY_FIELDS = {
    frozenset({"settlementPeriod", "systemSellPrice"}): "30",
    frozenset({"settlementPeriod", "dataProvider"}): "30",
    frozenset({"TimeUTC", "PriceArea"}): "15",
    frozenset({"HourUTC", "PriceArea"}): "60",
}


def read_json(job: Job, data: bytes) -> Sheet:
    try:
        document = json.loads(data, parse_float=str, parse_int=str, parse_constant=str)
    except json.JSONDecodeError as damage:
        raise job.error("this JSON is damaged or cut short; download it again", line=damage.lineno) from None
    except RecursionError:
        raise job.error("this JSON is nested too deeply to be a table") from None
    tables: dict[str, list[tuple[Record, Record]]] = defaultdict(list)
    for path, above, record in _records(document, (), {}):
        tables[".".join(path)].append((above, record))
    if not tables:
        is_empty = isinstance(document, dict) and [] in (document.get("data"), document.get("records"))
        error = job.error(f"this JSON holds no {'data' if is_empty else 'records with times; download it as CSV'}")
        raise NoDataError(error) if is_empty else error
    job.understood["format"] = "JSON"
    return sheet_of(_texts(job, _chosen(job, tables)))


def _is_time(value: object) -> bool:
    return isinstance(value, str) and _TIME.match(value[:60]) is not None


def _records(node: Any, path: tuple[str, ...], above: Record) -> Iterator[tuple[tuple[str, ...], Record, Record]]:
    if len(path) > _MAX_DEPTH or not isinstance(node, list | dict):
        return
    if table := _table(node):
        yield from ((path, above, record) for record in table)
    elif isinstance(node, list):
        for item in node:
            yield from _records(item, (*path, "*"), above)
    else:
        above = above | _labels(node)
        for key, value in node.items():
            yield from _records(value, (*path, key[:60]), above)


def _table(node: list[Any] | Record) -> list[Record]:
    if isinstance(node, dict):
        return _keyed_by_time(node) or _lists_side_by_side(node)
    if node and all(isinstance(item, list) and len(item) == 2 for item in node) and _is_time(node[0][0]):
        return [{"time": time, "value": value} for time, value in node]
    if not node or not all(isinstance(item, dict) for item in node):
        return []
    has_table = any(isinstance(value, list) and value and isinstance(value[0], dict) for value in node[0].values())
    return [] if has_table or not any(map(_is_time, _flat(node[0]).values())) else [_flat(item) for item in node]


def _keyed_by_time(node: Record) -> list[Record]:
    if not node or not all(_is_time(key) and not isinstance(value, list) for key, value in node.items()):
        return []
    return [{"time": key, **(_flat(v) if isinstance(v, dict) else {"value": v})} for key, v in node.items()]


def _lists_side_by_side(node: Record) -> list[Record]:
    lists = {key: value for key, value in node.items() if isinstance(value, list) and value}
    if len(lists) < 2 or len(set(map(len, lists.values()))) > 1 or not any(_is_time(v[0]) for v in lists.values()):
        return []
    return [_labels(node) | dict(zip(lists, row, strict=True)) for row in zip(*lists.values(), strict=True)]


def _flat(record: Record) -> Record:
    """Joins the names of fields that are one level down, as in 'interval start'."""
    groups = ((key[:60], value) for key, value in record.items() if isinstance(value, dict))
    inner = {f"{key} {name}": value for key, group in groups for name, value in group.items()}
    return {key: value for key, value in (record | inner).items() if not isinstance(value, list | dict)}


def _labels(node: Record) -> Record:
    texts = ((key, value) for key, value in islice(node.items(), _MAX_FIELDS_ABOVE) if isinstance(value, str))
    return {key: value[:100] for key, value in texts if key == "type" or column_of("", key).role in _INHERITED}


def _chosen(job: Job, tables: dict[str, list[tuple[Record, Record]]]) -> list[tuple[Record, Record]]:
    wanted = job.options.sheet
    if wanted is not None and wanted not in tables:
        raise job.error(f"there is no table {quote(wanted)}, only {listing(tables)}")
    if wanted is None and len(tables) > 1:
        raise job.question(f"{listing(tables)} each hold a table", option="--sheet", edit="keep one")
    return tables[wanted] if wanted is not None else next(iter(tables.values()))


def _texts(job: Job, rows: list[tuple[Record, Record]]) -> pl.DataFrame:
    titles = list(dict.fromkeys(title for row in rows for fields in reversed(row) for title in fields))
    check_rows(job, len(rows))
    job.check_limit(len(titles), limits.MAX_COLUMNS, "columns")
    job.check_limit(len(titles) * len(rows), limits_of(job).workbook_cells, "cells")
    columns = {_text(t) or "": [_text(record.get(t, above.get(t))) for above, record in rows] for t in titles}
    if minutes := next((length for fields, length in _MINUTES_BY_FIELDS.items() if fields <= columns.keys()), None):
        columns["resolution"] = [minutes] * len(rows)
    return pl.DataFrame(columns, schema=dict.fromkeys(columns, pl.String))


def _text(value: object) -> str | None:
    if value is None:
        return None
    text = "?" if isinstance(value, list | dict) else str(value)
    return text.encode(errors="replace").decode().strip() or None

"""Turns a JSON body into input events. A bad row is refused alone, and good ones are gathered into columns."""

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterator
from typing import Any, NamedTuple

from pydantic import ValidationError
from pydantic_core import from_json

from fairwatt.errors import InputError
from fairwatt.events.access import RefusedItem
from fairwatt.events.inputs import (
    ForecastSent,
    ForecastsSent,
    Input,
    MemberRow,
    OfferSent,
    PricesSent,
    ReadingSent,
    ReadingsSent,
)
from fairwatt.events.members import MembersChanged
from fairwatt.events.meter_registers import RegisterSent, RegistersSent
from fairwatt.files.sending import RECORD_BYTES, ROW_BYTES, VALUE_BYTES
from fairwatt.settings.loading import describe
from fairwatt_services.back_office.office.sizes import TRUSTED, Sizes
from fairwatt_services.back_office.office.submissions import not_own_data, refusal

MAX_ROWS = 100_000
MAX_FIELDS = 50

ROW_OF: dict[str, type[Input]] = {
    "forecasts": ForecastSent,
    "readings": ReadingSent,
    "registers": RegisterSent,
    "prices": PricesSent,
    "offers": OfferSent,
    "members": MembersChanged,
}
COLUMNS_OF: dict[str, type[Input]] = {"forecasts": ForecastsSent, "readings": ReadingsSent, "registers": RegistersSent}
_NOT_VALUES = {*Input.model_fields, "period_start", "member", "levels"}


class Parsed(NamedTuple):
    inputs: list[Input]
    refused: list[RefusedItem]


def parse(kind: str, body: bytes, *, member: str | None, sizes: Sizes = TRUSTED, sender: str | None = None) -> Parsed:
    """Turns a body into inputs and refused rows. Rows that name no member are taken to be those of `member`.

    `sender` is the member whose token it is. A row for anyone else refuses the request before any row is worked on.
    """
    entries = _entries(body, sizes)
    if sender and any(_names_another(entry, sender) for entry in entries):
        raise not_own_data(sender)
    if kind == "members":
        return Parsed(_whole(MembersChanged, entries), [])
    if kind in COLUMNS_OF and isinstance(entries[0], dict) and "members" in entries[0]:
        return Parsed(_whole(COLUMNS_OF[kind], entries), [])
    rows, refused = _rows(ROW_OF[kind], entries, {"member": member} if member and kind in COLUMNS_OF else {}, sizes)
    if kind not in COLUMNS_OF:
        return Parsed(rows, refused)
    gathered: list[Input] = []
    for alike in _alike(rows):
        try:
            gathered.append(_columns(COLUMNS_OF[kind], alike))
        except ValidationError as error:
            where = [(row.lines[0], row.member, row.period_start) for row in alike]
            refused += [refusal(line=n, member=m, period_start=p, reason=describe(error)) for n, m, p in where]
            sizes.check_unreadable(refused)
    return Parsed(gathered, refused)


def _entries(body: bytes, sizes: Sizes) -> list[Any]:
    """The values are counted by their commas first, since each takes up to a hundred times its bytes in memory."""
    if body.count(b",") >= sizes.json_values or sum(map(body.count, (b"[", b"{", b":"))) > sizes.json_parts:
        raise InputError(
            f"a request may hold at most {sizes.json_values:,} values, in {sizes.json_parts:,} lists and fields; "
            "split it"
        )
    try:
        value = from_json(body.removeprefix(b"\xef\xbb\xbf"))
    except ValueError as error:
        raise InputError(f"the body is not JSON in UTF-8 ({error}); send a file as text/csv") from None
    entries = [value] if isinstance(value, dict) else value
    most = min(MAX_ROWS, sizes.items)
    if not isinstance(entries, list) or not 1 <= len(entries) <= most:
        raise InputError(f"send an object, or a list of 1 to {most:,}; for more, use columns or CSV")
    if any(isinstance(entry, dict) and len(entry) > MAX_FIELDS for entry in entries):
        raise InputError(f"an item has more than {MAX_FIELDS} fields; the reference at /docs lists those that it may")
    return entries


def _names_another(entry: Any, sender: str) -> bool:
    return isinstance(entry, dict) and isinstance(named := entry.get("member"), str) and named != sender


def _whole(model: type[Input], entries: list[Any]) -> list[Input]:
    inputs = []
    for place, entry in enumerate(entries, 1):
        try:
            inputs.append(model.model_validate(entry))
        except ValidationError as error:
            raise InputError(f"entry {place}: {describe(error)}") from None
    return inputs


def _rows(model: type[Input], entries: list[Any], defaults: dict[str, str], sizes: Sizes) -> Parsed:
    parsed = Parsed([], [])
    for line, entry in enumerate(entries, 1):
        sizes.check_unreadable(parsed.refused)
        if not isinstance(entry, dict):
            parsed.refused.append(RefusedItem(line=line, reason="an item must be a JSON object"))
            continue
        entry = {**defaults, **entry, "lines": [line]}
        try:
            parsed.inputs.append(model.model_validate(entry))
        except ValidationError as error:
            where = {name: entry.get(name) for name in ("member", "period_start")}
            parsed.refused.append(refusal(line=line, reason=describe(error), **where))
    return parsed


def _values(row: MemberRow) -> dict[str, Any]:
    return {name: value for name, value in vars(row).items() if value is not None and name not in _NOT_VALUES}


def _alike(rows: list[Any]) -> Iterator[list[Any]]:
    """Groups rows that have the same period and fields, few enough for one record.

    If a member has several rows for a period, each later row comes in a later group.
    """
    turns: Counter[tuple[int, str]] = Counter()
    groups: dict[tuple[int, int, int, Hashable], list[MemberRow]] = defaultdict(list)
    for row in rows:
        turns[row.period_start, row.member] += 1
        widths = {name: len(value) if isinstance(value, list | tuple) else 1 for name, value in _values(row).items()}
        levels = getattr(row, "levels", None)
        shape = (*widths.items(), None if levels is None else tuple(levels))
        groups[row.period_start, turns[row.period_start, row.member], sum(widths.values()), shape].append(row)
    for (_, _, values, _), group in sorted(groups.items(), key=lambda item: item[0][:2]):
        most = RECORD_BYTES // (ROW_BYTES + VALUE_BYTES * values)
        yield from (group[start : start + most] for start in range(0, len(group), most))


def _columns(model: type[Input], rows: list[Any]) -> Input:
    first = rows[0]
    columns = {name: [getattr(row, name) for row in rows] for name in _values(first)}
    shared = {name: getattr(first, name) for name in ("period_start", "levels") if name in model.model_fields}
    who = {"members": [row.member for row in rows], "lines": [row.lines[0] for row in rows]}
    return model.model_validate({**columns, **shared, **who})

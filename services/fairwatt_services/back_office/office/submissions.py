"""The one way in for inputs and decisions, by API, form or upload. `outcomes` says what became of them."""

import secrets
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain

import numpy as np
from pydantic import ValidationError

from fairwatt.client.answers import Item, Outcome
from fairwatt.client.labels import KIND_OF, labelled
from fairwatt.errors import InputError
from fairwatt.events.access import ItemsRefused, ItemsSent, RefusedItem, SentItems, SubmissionMade
from fairwatt.events.base import Event
from fairwatt.events.inputs import (
    ForecastSent,
    ForecastsSent,
    Input,
    OfferSent,
    ReadingSent,
    ReadingsSent,
)
from fairwatt.events.members import Decision
from fairwatt.events.meter_registers import RegisterSent, RegistersSent
from fairwatt.files import Table
from fairwatt.files.limits import MAX_UPLOAD_PERIODS
from fairwatt.files.sending import events_of
from fairwatt.files.table import refuse_unreadable
from fairwatt.rules.periods import format_instant
from fairwatt_services.back_office.office.access import ForbiddenError, Principal
from fairwatt_services.back_office.office.office import Office
from fairwatt_services.back_office.office.quotas import (
    CORRECTION_DAYS_PER_DAY,
    QuotaError,
    corrected_periods,
    period_of,
)
from fairwatt_services.back_office.office.sizes import Sizes, sizes_for

MAX_RECORDS = MAX_UPLOAD_PERIODS
LISTED = 1000
LINES_PER_EVENT = 40_000
PARTS_PER_EVENT = 2000
REFUSALS_PER_EVENT = 300


def submit(office: Office, sender: Principal, inputs: Table | Sequence[Input], *, name: str = "") -> str:
    """Records who sent what, and returns the submission's id once the log has everything.

    `inputs` is a file of forecasts, readings, prices or offers from `read_table`, or events of one kind, which
    may also be MembersChanged or SettingsChanged. Their `source`, `receipt` and `by` are set here, and rows
    without `lines` are numbered from 1.

    Raises ForbiddenError, having sent nothing, if any item is not the sender's to send.
    """
    return record(office, sender, inputs, name=name).id


def record(
    office: Office,
    sender: Principal,
    inputs: Table | Sequence[Input],
    *,
    name: str = "",
    refused: Sequence[RefusedItem] = (),
    kind: str = "",
    submission_id: str | None = None,
) -> Outcome:
    """As `submit`, but returns what is known at once. `refused` are items of `kind` that made no event."""
    submission_id = submission_id or secrets.token_hex(8)
    if isinstance(inputs, Table):
        check_may_send(office, sender, inputs.kind)
        check_table(inputs, sizes_for(sender))
        events = _events_of(inputs)
        unread = _unread(inputs)
        return _record(office, sender, events, inputs.kind, inputs.name, unread, inputs.warnings, submission_id)
    kind = KIND_OF[type(inputs[0])] if inputs else kind
    return _record(office, sender, inputs, kind, name, refused, (), submission_id)


def kinds_allowed(office: Office, sender: Principal) -> tuple[str, ...] | None:
    """None for an operator, who may send anything."""
    of_member = ("forecasts", "readings") if office.serving.members_send_readings else ("forecasts",)
    return {"member": of_member, "meter": ("readings", "prices")}.get(sender.role)


def check_may_send(office: Office, sender: Principal, kind: str) -> None:
    allowed = kinds_allowed(office, sender)
    if allowed is not None and ("readings" if kind == "registers" else kind) not in allowed:
        raise ForbiddenError(f"a {sender.role} token may send only {' and '.join(allowed)}")


def not_own_data(member: str) -> ForbiddenError:
    return ForbiddenError(f"this token may send data for '{member}' alone; nothing was taken")


def _record(
    office: Office,
    sender: Principal,
    inputs: Sequence[Input],
    kind: str,
    name: str,
    refused: Sequence[RefusedItem],
    warnings: Sequence[str],
    submission_id: str,
) -> Outcome:
    name = name[-200:] or kind
    now = office.now()
    source = f"{name} [{submission_id}]"
    items = _check(office, sender, inputs, refused)
    on_time, late = _split_late(office, _labelled(_in_their_periods(office, inputs), source, sender), now)
    if sender.member and kind in ("readings", "registers"):
        on_time, late = _split_over_quota(office, sender.member, on_time, now)
    who = {"token_id": sender.token_id, "member": sender.member, "by": sender.name, "at": now}
    what = {"submission_id": submission_id, "source": source, "kind": kind, "name": name, "items": items}
    made = SubmissionMade.model_validate({**who, **what, "warnings": [text[:1000] for text in warnings[:50]]})
    # The submission comes last on its topic, so whoever finds it in the ledger finds all its items too.
    events = [*on_time, *_manifest(source, on_time), *_refusals(source, kind, [*refused, *late]), made]
    office.publish(events, charged_to=sender.member)
    return _first_outcome(made, [*refused, *late])


def _first_outcome(made: SubmissionMade, refused: list[RefusedItem]) -> Outcome:
    listed = [Item(status="rejected", **vars(item)) for item in sorted(refused, key=lambda i: i.line or 0)[:LISTED]]
    counts = {"accepted": 0, "rejected": len(refused), "pending": made.items - len(refused), "items": listed}
    return Outcome.model_validate({**vars(made), **counts, "id": made.submission_id, "received_at": made.at})


def _events_of(table: Table) -> list[Input]:
    if table.kind in ("members", "storage"):
        raise InputError(f"{table.name}: send {table.kind} as changes to members")
    return list(events_of(table.kind, table.rows, source=""))


def check_table(table: Table, sizes: Sizes) -> None:
    """Counts a file's rows and periods before any becomes an event."""
    refuse_unreadable(table.name, table.rejected, sizes.unreadable)
    periods = table.rows["period_start"].n_unique() if "period_start" in table.rows.columns else 0
    _check_size(len(table.rows) + len(table.rejected), periods, sizes)


def _check_size(items: int, records: int, sizes: Sizes) -> None:
    if items > sizes.items or records > MAX_RECORDS:
        raise InputError(f"send at most {sizes.items:,} items, for at most {MAX_RECORDS:,} periods, at once")


def _unread(table: Table) -> list[RefusedItem]:
    return [refusal(**row) for row in table.rejected.drop("file").iter_rows(named=True)]


def refusal(*, line: int, member: object, period_start: object, reason: str) -> RefusedItem:
    """Describes a refused item, with its member and period as far as they can be understood."""
    fields = {"line": line, "member": member[:64] if isinstance(member, str) else None, "reason": reason[:400]}
    try:
        return RefusedItem.model_validate({**fields, "period_start": period_start})
    except ValidationError:
        return RefusedItem.model_validate(fields)


def _check(office: Office, sender: Principal, inputs: Sequence[Input], refused: Sequence[RefusedItem]) -> int:
    """Returns the number of items."""
    for kind in {KIND_OF[type(sent)] for sent in inputs}:
        check_may_send(office, sender, kind)
    named = chain((item.member for item in refused), *(sent.senders() for sent in inputs))
    if sender.member is not None and set(named) - {sender.member, None}:
        raise not_own_data(sender.member)
    items = len(refused) + sum(len(sent.senders()) for sent in inputs)
    if not items:
        raise InputError("there is nothing to send")
    _check_size(items, len(inputs), sizes_for(sender))
    return items


def _in_their_periods(office: Office, inputs: Sequence[Input]) -> Iterator[Input]:
    """Puts register values under the period in which they were read, which a meter need not know."""
    calendar = office.calendar()
    for sent in inputs:
        columns = sent.as_columns() if isinstance(sent, RegisterSent) else sent
        if isinstance(columns, RegistersSent):
            at = columns.at or [columns.period_start] * len(columns.members)
            columns = columns.model_copy(update={"at": at, "period_start": calendar.period_at(columns.period_start)})
        yield columns


def _labelled(inputs: Iterable[Input], source: str, sender: Principal) -> Iterator[Input]:
    for sent in labelled(inputs, source):
        yield sent.model_copy(update=_signature(sent, sender))


def _signature(sent: Input, sender: Principal) -> dict[str, object]:
    """The token says who sent it, whatever the input claims."""
    if isinstance(sent, ReadingsSent | RegistersSent):
        return {"sent_by": ["member"] * len(sent.members) if sender.member else None}
    if isinstance(sent, ReadingSent):
        return {"sent_by": "member" if sender.member else None}
    if isinstance(sent, ForecastsSent) and sender.member:
        return {"house": False}
    return {"by": sender.name} if isinstance(sent, Decision) else {}


def _split_late(office: Office, inputs: Iterator[Input], now: int) -> tuple[list[Input], list[RefusedItem]]:
    """Separates out the forecasts and offers whose gate has passed by the present time.

    If the clock service were down, the log would not yet hold the gate's event, and they would count as on time.
    """
    calendar = office.calendar()
    on_time: list[Input] = []
    late: list[RefusedItem] = []
    for sent in inputs:
        if isinstance(sent, ForecastSent | ForecastsSent | OfferSent) and now > calendar.gate_of(sent.period_start):
            reason = f"it is late: the gate closed at {format_instant(calendar.gate_of(sent.period_start))}"
            late += _refused_rows(sent, reason)
        else:
            on_time.append(sent)
    return on_time, late


def _split_over_quota(
    office: Office, member: str, readings: list[Input], now: int
) -> tuple[list[Input], list[RefusedItem]]:
    """Only the corrections beyond the quota are refused, so that a member's new readings always get in."""
    calendar = office.calendar()
    quotas = office.quotas
    until = calendar.last_metered_by(now)
    periods = corrected_periods(office.ledger, member, readings, until=until, step=calendar.step)
    over = quotas.take_corrections(member, periods, calendar.step, now)
    within = [sent for sent in readings if period_of(sent) not in over]
    if over and not within:
        raise QuotaError(quotas.too_many_corrections, len(over) * calendar.step / CORRECTION_DAYS_PER_DAY)
    beyond = (sent for sent in readings if period_of(sent) in over)
    return within, [row for sent in beyond for row in _refused_rows(sent, quotas.too_many_corrections)]


def _refused_rows(sent: Input, reason: str) -> list[RefusedItem]:
    rows = zip(sent.lines or (), sent.senders(), strict=True)
    return [RefusedItem(line=line, member=member, period_start=period_of(sent), reason=reason) for line, member in rows]


def _manifest(source: str, inputs: Sequence[Input]) -> Iterator[Event]:
    parts: list[SentItems] = []
    lines = 0
    for sent in inputs:
        parts.append(SentItems(period_start=period_of(sent), lines=np.array(sent.lines)))
        lines += len(parts[-1].lines)
        if lines >= LINES_PER_EVENT or len(parts) >= PARTS_PER_EVENT or sent is inputs[-1]:
            yield ItemsSent(source=source, parts=parts)
            parts = []
            lines = 0


def _refusals(source: str, kind: str, items: list[RefusedItem]) -> Iterator[Event]:
    for start in range(0, len(items), REFUSALS_PER_EVENT):
        yield ItemsRefused(source=source, kind=kind, items=items[start : start + REFUSALS_PER_EVENT])

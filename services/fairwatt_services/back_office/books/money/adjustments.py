"""Credits and charges that an operator enters. They wait for the next closing, and are reversed but never edited."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass

from duckdb import DuckDBPyConnection as Connection

from fairwatt.errors import InputError
from fairwatt.events.money import AdjustmentMade, AdjustmentReversed, Bearer, Source
from fairwatt.rules.periods import Calendar
from fairwatt_services.back_office.books.money.slices import slices
from fairwatt_services.back_office.books.money.terms import recorded_settings, require_member
from fairwatt_services.back_office.books.money.trader.difference import check_booking
from fairwatt_services.back_office.books.money.units import month_name, span_of
from fairwatt_services.back_office.books.projection import insert_rows, row_of
from fairwatt_services.back_office.books.queries import row, rows, value

ADJUSTMENTS = """
SELECT a.* EXCLUDE (log_offset), r.number AS reversed_by
FROM dated_adjustments a LEFT JOIN adjustments r ON r.reverses = a.number
"""
_POSTED = "FROM postings WHERE period_start >= $start AND period_start < $end AND log_offset < $offset"
# Each revision posts the whole of the energy. Only the periods that were revised pay for finding the last.
_ENERGY = f"""
WITH slice AS NOT MATERIALIZED ({_POSTED}), revised AS (SELECT DISTINCT period_start FROM slice WHERE revision > 1)
SELECT member, sum(energy_wh) FROM (
    SELECT member, energy_wh FROM slice ANTI JOIN revised USING (period_start)
    UNION ALL
    SELECT member, arg_max(energy_wh, revision) FROM slice SEMI JOIN revised USING (period_start)
    GROUP BY period_start, member
) GROUP BY member
"""
_OPPOSITE = """
INSERT INTO adjustment_shares SELECT $number, member, energy_wh, -amount_cents
FROM adjustment_shares WHERE adjustment = $adjustment ORDER BY member
"""


@dataclass(frozen=True)
class Adjustment:
    number: int
    at: int
    by: str
    reason: str
    borne_by: Bearer
    member: str | None
    month: str | None
    source: Source
    on_invoice: bool
    amount_cents: int
    reverses: int | None
    stated_in: str | None  # The month whose closing took it in; None until there is one.
    reversed_by: int | None


def list_adjustments(ledger: Connection) -> list[Adjustment]:
    """The newest first."""
    return [Adjustment(**found) for found in rows(ledger, f"{ADJUSTMENTS} ORDER BY a.number DESC")]


def next_adjustment(ledger: Connection) -> int:
    return int(value(ledger, "SELECT count(*) + 1 FROM adjustments"))


def booked_difference_cents(ledger: Connection, month: str) -> int:
    """How much of the difference from the trader's invoice for a month is booked, after reversals."""
    query = "SELECT coalesce(sum(amount_cents), 0) FROM adjustments WHERE source = 'trader' AND month = $month"
    return int(value(ledger, query, month=month))


def check(ledger: Connection, offset: int, event: AdjustmentMade) -> None:
    recorded_settings(ledger, offset)
    if event.number != next_adjustment(ledger):
        raise InputError(f"the next adjustment is not number {event.number}; see whether this one is already made")
    if event.source == "trader":
        check_booking(ledger, offset, event)
    if event.member is not None:
        require_member(ledger, event.member, offset)
    if event.borne_by == "all" and event.month and not energy_by_member(ledger, event.month, offset):
        raise InputError(f"no energy is settled in {month_name(event.month)}, so there is nothing to share it by")


def make(ledger: Connection, offset: int, event: AdjustmentMade) -> None:
    insert_rows(ledger, "adjustments", [row_of(offset, event)])
    energy_wh = energy_by_member(ledger, event.month, offset) if event.borne_by == "all" and event.month else {}
    cents = {event.member: event.amount_cents} if event.member else shared(event.amount_cents, energy_wh)
    shares = (
        {"adjustment": event.number, "member": member, "energy_wh": energy_wh.get(member), "amount_cents": share}
        for member, share in cents.items()
        if share
    )
    insert_rows(ledger, "adjustment_shares", shares)


def check_reversal(ledger: Connection, offset: int, event: AdjustmentReversed) -> None:
    found = row(ledger, f"{ADJUSTMENTS} WHERE a.number = $number", number=event.adjustment)
    if found is None:
        raise InputError(f"there is no adjustment {event.adjustment}")
    if found["reversed_by"]:
        raise InputError(f"adjustment {event.adjustment} is already reversed")
    if found["reverses"]:
        raise InputError(f"adjustment {event.adjustment} is itself a reversal; make a new adjustment instead")


def reverse(ledger: Connection, offset: int, event: AdjustmentReversed) -> None:
    (old,), number = rows(ledger, "FROM adjustments WHERE number = $n", n=event.adjustment), next_adjustment(ledger)
    new = {"log_offset": offset, "number": number, "reverses": event.adjustment, "amount_cents": -old["amount_cents"]}
    insert_rows(ledger, "adjustments", [old | new | event.model_dump(include={"at", "by", "reason"})])
    ledger.execute(_OPPOSITE, {"number": number, "adjustment": event.adjustment})


def energy_by_member(ledger: Connection, month: str, offset: int) -> dict[str, int]:
    """The Wh of each member that had delivered more than it drew, as the month stood at a place in the log."""
    start, end = span_of(month, Calendar.of(recorded_settings(ledger, offset)))
    span = {"start": start, "end": end, "offset": offset}
    sizes = ledger.execute(f"SELECT period_start, count(*) {_POSTED} GROUP BY 1 ORDER BY 1", span).fetchall()
    energy_wh: Counter[str] = Counter()
    for periods in slices(sizes, lambda _: None):
        energy_wh.update(dict(ledger.execute(_ENERGY, span | {"start": periods[0], "end": periods[-1] + 1}).fetchall()))
    return dict(sorted((+energy_wh).items()))


def shared(cents: int, weights: Mapping[str, int]) -> dict[str, int]:
    """Shares by largest remainder, in exact integers. A tie goes to the earlier id.

    >>> shared(-100, {"ann": 1, "bob": 1, "cy": 1})
    {'ann': -34, 'bob': -33, 'cy': -33}
    """
    total, sign = sum(weights.values()), 1 if cents > 0 else -1
    parts = {member: divmod(abs(cents) * weight, total) for member, weight in weights.items()}
    short = abs(cents) - sum(whole for whole, _ in parts.values())
    rounded_up = set(sorted(parts, key=lambda member: (-parts[member][1], member))[:short])
    return {member: sign * (whole + (member in rounded_up)) for member, (whole, _) in parts.items()}

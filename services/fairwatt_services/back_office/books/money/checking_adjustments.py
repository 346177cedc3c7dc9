"""Checks adjustments and holds against the events that made them, and against the statements."""

from collections.abc import Iterator
from functools import cache

from duckdb import DuckDBPyConnection as Connection

from fairwatt.events.codec import adapter
from fairwatt.events.money import MONEY_EVENTS, AdjustmentMade, AdjustmentReversed, TransferHeld, TransferReleased
from fairwatt_services.back_office.books.money.adjustments import energy_by_member
from fairwatt_services.back_office.books.queries import Row, rows

_TABLES = {
    AdjustmentMade: "adjustments",
    AdjustmentReversed: "adjustments",
    TransferHeld: "holds",
    TransferReleased: "releases",
}
_COPIED = ("borne_by", "member", "month", "source", "on_invoice")
_STATED = """
SELECT month, member, coalesce(adjustment_cents, 0) AS found, coalesce(cents, 0) AS expected FROM statements FULL JOIN (
    SELECT stated_in AS month, member, sum(amount_cents) AS cents
    FROM member_adjustments WHERE stated_in NOTNULL GROUP BY ALL
) USING (month, member) WHERE found <> expected ORDER BY 1, 2 LIMIT 1
"""


def wrong_adjustments(ledger: Connection) -> Iterator[str]:
    yield from _unlike_their_events(ledger)
    yield from _wrongly_shared(ledger)
    for row in rows(ledger, _STATED):
        yield "the {month} statement of '{member}' has {found} cents of adjustments, but {expected} were made".format(
            **row
        )


def _unlike_their_events(ledger: Connection) -> Iterator[str]:
    stored = {(t, row["log_offset"]): row for t in set(_TABLES.values()) for row in rows(ledger, f"FROM {t}")}
    for action in rows(ledger, "FROM money_actions WHERE refusal ISNULL ORDER BY log_offset"):
        event = adapter(MONEY_EVENTS).validate_json(action["event"])
        if table := _TABLES.get(type(event)):
            found = stored.pop((table, action["log_offset"]), {})
            said = vars(event) | {"reverses": getattr(event, "adjustment", None)}
            copied = said.keys() & found.keys()
            if not found or any(found[name] != said[name] for name in copied):
                yield f"the ledger's {table} differ from the event '{action['action']}'"
    yield from (f"the ledger's {table} have a row at offset {offset} that no event made" for table, offset in stored)


def _wrongly_shared(ledger: Connection) -> Iterator[str]:
    made = {row["number"]: row for row in rows(ledger, "FROM adjustments ORDER BY log_offset")}

    @cache
    def shares_of(number: int) -> dict[str, int]:
        query = "SELECT member, sum(amount_cents) FROM adjustment_shares WHERE adjustment = ? GROUP BY 1"
        return dict(ledger.execute(query, [number]).fetchall())

    for place, (number, row) in enumerate(made.items(), 1):
        if old := made.get(row["reverses"]):
            is_right = all(row[name] == old[name] for name in _COPIED) and row["amount_cents"] == -old["amount_cents"]
            is_right &= shares_of(number) == {member: -cents for member, cents in shares_of(old["number"]).items()}
        elif row["borne_by"] == "all":
            is_right = _is_by_energy(ledger, row, shares_of(number))
        else:
            is_right = shares_of(number) == ({row["member"]: row["amount_cents"]} if row["member"] else {})
        if number != place or not is_right:
            yield f"adjustment {number} of {row['amount_cents']} cents is not what its members were given"


def _is_by_energy(ledger: Connection, adjustment: Row, shares: dict[str, int]) -> bool:
    """The shares add up, and each is less than a cent from its exact part."""
    energy_wh = energy_by_member(ledger, adjustment["month"], adjustment["log_offset"])
    cents = adjustment["amount_cents"]
    total_wh = sum(energy_wh.values())
    errors = (shares.get(member, 0) * total_wh - cents * energy_wh.get(member, 0) for member in {*shares, *energy_wh})
    return sum(shares.values()) == cents and all(abs(error) < total_wh for error in errors)

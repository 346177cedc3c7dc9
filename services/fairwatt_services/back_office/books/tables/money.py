"""Closed months, statements and payouts. Rows are only ever added. A cent is the currency's smallest unit."""

from collections.abc import Sequence

from duckdb import DuckDBPyConnection as Connection

from fairwatt.events.codec import adapter
from fairwatt.events.money import MONEY_EVENTS, MoneyEvent
from fairwatt_services.back_office.books.money.actions import apply
from fairwatt_services.back_office.books.projection import Projection, rewrite_json

SCHEMA = """
CREATE TABLE money_actions (
    log_offset BIGINT, "at" BIGINT, "by" VARCHAR, action VARCHAR, refusal VARCHAR, event VARCHAR
);
CREATE TABLE closings (
    log_offset BIGINT, month VARCHAR, start BIGINT, "end" BIGINT, "at" BIGINT, "by" VARCHAR,
    cooperative VARCHAR, currency VARCHAR, periods INTEGER, unsettled_periods INTEGER,
    statement_format INTEGER DEFAULT 1
);
CREATE TABLE statement_lines (
    month VARCHAR, member VARCHAR, for_month VARCHAR, kind VARCHAR, periods INTEGER, energy_wh BIGINT,
    energy_micros BIGINT, balancing_micros BIGINT, accuracy_micros BIGINT, storage_micros BIGINT,
    micros AS (energy_micros + balancing_micros + accuracy_micros + storage_micros)
);
CREATE TABLE statements (
    number BIGINT, month VARCHAR, member VARCHAR, name VARCHAR,
    earned_micros BIGINT, carried_in_micros BIGINT, amount_cents BIGINT, carried_out_micros BIGINT,
    opening_cents BIGINT, paid_cents BIGINT, returned_cents BIGINT, balance_cents BIGINT,
    estimated_periods INTEGER, estimated_wh BIGINT, simulated_periods INTEGER, simulated_wh BIGINT,
    earlier_estimated_periods INTEGER, earlier_estimated_wh BIGINT
);
CREATE TABLE payouts (
    log_offset BIGINT, number INTEGER, month VARCHAR, "at" BIGINT, "by" VARCHAR, execution_day DATE,
    currency VARCHAR, payer VARCHAR, iban VARCHAR, bic VARCHAR, format VARCHAR,
    transfers_per_file INTEGER, transfers INTEGER, total_cents BIGINT
);
CREATE TABLE transfers (
    payout INTEGER, line INTEGER, member VARCHAR, name VARCHAR, iban VARCHAR, bic VARCHAR,
    statement BIGINT, statement_month VARCHAR, amount_cents BIGINT
);
CREATE TABLE returned_transfers (log_offset BIGINT, "at" BIGINT, payout INTEGER, member VARCHAR, amount_cents BIGINT);
"""
VIEWS = """
-- What each member who has had a statement is owed now.
CREATE OR REPLACE VIEW balances AS
SELECT member, statement, statement_month, carried_micros, stated_cents,
    coalesce(paid, 0)::BIGINT AS paid_cents, coalesce(returned, 0)::BIGINT AS returned_cents,
    (stated_cents - coalesce(paid, 0) + coalesce(returned, 0))::BIGINT AS balance_cents
FROM (
    SELECT member, max(number) AS statement, max(month) AS statement_month,
        arg_max(carried_out_micros, number) AS carried_micros, sum(amount_cents)::BIGINT AS stated_cents
    FROM statements GROUP BY member
)
LEFT JOIN (SELECT member, sum(amount_cents) AS paid FROM transfers GROUP BY member) USING (member)
LEFT JOIN (SELECT member, sum(amount_cents) AS returned FROM returned_transfers GROUP BY member) USING (member);

-- By how much each member's statements exceed what the metered periods of the closed months are now known to earn.
CREATE OR REPLACE MACRO unconfirmed(before_offset) AS TABLE
SELECT member, sum(estimated) AS estimated_micros, sum(estimated - unstated) AS unconfirmed_micros FROM (
    SELECT period_start, member, micros AS estimated, 0 AS unstated
    FROM estimates_before(before_offset) WHERE micros NOTNULL
    UNION ALL
    SELECT period_start, member, 0, micros FROM postings
    WHERE log_offset > (SELECT max(log_offset) FROM closings) AND log_offset < before_offset
) WHERE period_start < (SELECT max("end") FROM closings) GROUP BY member;

-- Each balance, the part that is held back and the part that is due, and why a payout would pay nothing, if it would.
-- The remainder of a cent is not in the balance, so it need not be held back.
CREATE OR REPLACE MACRO payable(before_offset, minimum_cents, needs_iban, holds_back, unit) AS TABLE
SELECT *, (coalesce(unconfirmed_micros, 0) - carried_micros + unit - 1) // unit AS unconfirmed_cents,
    greatest(least(unconfirmed_cents, balance_cents), 0)::BIGINT AS held_back_cents,
    balance_cents - held_back_cents AS due_cents,
    CASE WHEN held_back_cents > 0 THEN if(estimated_micros > 0, 'estimated', 'corrected') END AS held_back_for,
CASE
    WHEN balance_cents < 0 THEN 'negative'
    WHEN due_cents = 0 THEN held_back_for
    WHEN account_kind = 'none' THEN 'no_account'
    WHEN account_kind = 'invalid' OR (needs_iban AND account_kind <> 'iban') THEN 'bad_account'
    WHEN due_cents < minimum_cents THEN 'small'
END AS held
FROM balances JOIN accounts(before_offset) USING (member)
LEFT JOIN (FROM unconfirmed(before_offset) WHERE holds_back) USING (member) WHERE balance_cents <> 0;
"""


def write(connection: Connection, events: Sequence[tuple[int, MoneyEvent]]) -> None:
    for offset, event in events:
        apply(connection, offset, event)


def refresh(connection: Connection) -> None:
    """A repeat of an event is recognised by its text."""
    rewrite_json(connection, "money_actions", "event", adapter(MONEY_EVENTS).validate_json)


PROJECTIONS = tuple(Projection(event, write) for event in MONEY_EVENTS)

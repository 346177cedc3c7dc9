"""Closed months, statements and payouts. Rows are only ever added. A cent is the currency's smallest unit."""

from collections.abc import Sequence

from duckdb import DuckDBPyConnection as Connection

from fairwatt.events.money import MONEY_EVENTS, MoneyEvent
from fairwatt_services.back_office.books.money.actions import apply
from fairwatt_services.back_office.books.projection import Projection

SCHEMA = """
CREATE TABLE money_actions (
    log_offset BIGINT, "at" BIGINT, "by" VARCHAR, action VARCHAR, refusal VARCHAR, event VARCHAR
);
CREATE TABLE closings (
    log_offset BIGINT, month VARCHAR, start BIGINT, "end" BIGINT, "at" BIGINT, "by" VARCHAR,
    cooperative VARCHAR, currency VARCHAR, periods INTEGER, unsettled_periods INTEGER
);
CREATE TABLE statement_lines (
    month VARCHAR, member VARCHAR, for_month VARCHAR, kind VARCHAR, periods INTEGER, energy_wh BIGINT,
    energy_micros BIGINT, balancing_micros BIGINT, accuracy_micros BIGINT, storage_micros BIGINT,
    micros AS (energy_micros + balancing_micros + accuracy_micros + storage_micros)
);
CREATE TABLE statements (
    number BIGINT, month VARCHAR, member VARCHAR, name VARCHAR,
    earned_micros BIGINT, carried_in_micros BIGINT, amount_cents BIGINT, carried_out_micros BIGINT,
    opening_cents BIGINT, paid_cents BIGINT, returned_cents BIGINT, balance_cents BIGINT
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

-- Each balance, and why a payout would carry it forward, if it would.
CREATE OR REPLACE MACRO payable(before_offset, minimum_cents, needs_iban) AS TABLE
SELECT *, CASE
    WHEN balance_cents < 0 THEN 'negative'
    WHEN account_kind = 'none' THEN 'no_account'
    WHEN account_kind = 'invalid' OR (needs_iban AND account_kind <> 'iban') THEN 'bad_account'
    WHEN balance_cents < minimum_cents THEN 'small'
END AS held
FROM balances JOIN accounts(before_offset) USING (member) WHERE balance_cents <> 0;
"""


def write(connection: Connection, events: Sequence[tuple[int, MoneyEvent]]) -> None:
    for offset, event in events:
        apply(connection, offset, event)


PROJECTIONS = tuple(Projection(event, write) for event in MONEY_EVENTS)

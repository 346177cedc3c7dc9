"""Closed months, statements and payouts. Rows are only ever added. A cent is the currency's smallest unit.

Balances are kept by member. The members of one owner share a statement's number, and a transfer's line.
"""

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
    energy_fee_micros BIGINT DEFAULT 0, share_fee_micros BIGINT DEFAULT 0, monthly_fee_cents BIGINT DEFAULT 0,
    trading_micros BIGINT DEFAULT 0,
    micros AS (
        energy_micros + balancing_micros + accuracy_micros + trading_micros + storage_micros
        + energy_fee_micros + share_fee_micros
    )
);
CREATE TABLE statements (
    number BIGINT, month VARCHAR, member VARCHAR, name VARCHAR,
    earned_micros BIGINT, carried_in_micros BIGINT, amount_cents BIGINT, carried_out_micros BIGINT,
    opening_cents BIGINT, paid_cents BIGINT, returned_cents BIGINT, balance_cents BIGINT,
    estimated_periods INTEGER, estimated_wh BIGINT, simulated_periods INTEGER, simulated_wh BIGINT,
    earlier_estimated_periods INTEGER, earlier_estimated_wh BIGINT, owner VARCHAR,
    energy_fee_cents BIGINT DEFAULT 0, share_fee_cents BIGINT DEFAULT 0, monthly_fee_cents BIGINT DEFAULT 0,
    adjustment_cents BIGINT DEFAULT 0, vat_cents BIGINT DEFAULT 0
);
CREATE TABLE payouts (
    log_offset BIGINT, number INTEGER, month VARCHAR, "at" BIGINT, "by" VARCHAR, execution_day DATE,
    currency VARCHAR, payer VARCHAR, iban VARCHAR, bic VARCHAR, format VARCHAR,
    transfers_per_file INTEGER, transfers INTEGER, total_cents BIGINT, uk_columns VARCHAR
);
CREATE TABLE transfers (
    payout INTEGER, line INTEGER, member VARCHAR, name VARCHAR, iban VARCHAR, bic VARCHAR,
    statement BIGINT, statement_month VARCHAR, amount_cents BIGINT
);
CREATE TABLE returned_transfers (log_offset BIGINT, "at" BIGINT, payout INTEGER, member VARCHAR, amount_cents BIGINT);
CREATE TABLE adjustments (
    log_offset BIGINT, number INTEGER, "at" BIGINT, "by" VARCHAR, reason VARCHAR, borne_by VARCHAR, member VARCHAR,
    month VARCHAR, source VARCHAR, on_invoice BOOLEAN, amount_cents BIGINT, reverses INTEGER
);
CREATE TABLE adjustment_shares (adjustment INTEGER, member VARCHAR, energy_wh BIGINT, amount_cents BIGINT);
CREATE TABLE holds (log_offset BIGINT, number INTEGER, "at" BIGINT, "by" VARCHAR, member VARCHAR, reason VARCHAR);
CREATE TABLE releases (log_offset BIGINT, hold INTEGER);
CREATE TABLE invoices (
    number BIGINT, reference VARCHAR, month VARCHAR, statement BIGINT, owner VARCHAR, member VARCHAR,
    name VARCHAR, email VARCHAR, street VARCHAR, postcode VARCHAR, city VARCHAR, country VARCHAR,
    vat_treatment VARCHAR, vat_number VARCHAR, tax_number VARCHAR,
    vat_basis_points INTEGER, net_cents BIGINT, vat_cents BIGINT
);
"""
VIEWS = """
CREATE OR REPLACE VIEW open_holds AS FROM holds WHERE number NOT IN (SELECT hold FROM releases);

-- A transfer as the bank sees it. `transfers` has each member's part of it, which may be negative.
CREATE OR REPLACE VIEW bank_transfers AS
SELECT payout, line, name, iban, bic, statement, statement_month, min(member) AS member,
    list(member ORDER BY member) AS members, sum(amount_cents)::BIGINT AS amount_cents
FROM transfers GROUP BY ALL;

-- Each adjustment, with the month of the statements that have it: that of the next closing in format 3.
CREATE OR REPLACE VIEW dated_adjustments AS
SELECT *, (
    SELECT min(c.month) FROM closings c WHERE c.log_offset > adjustments.log_offset AND statement_format > 2
) AS stated_in FROM adjustments;

CREATE OR REPLACE VIEW member_adjustments AS
SELECT a.* EXCLUDE (member, amount_cents), s.member, s.energy_wh, s.amount_cents
FROM dated_adjustments a JOIN adjustment_shares s ON adjustment = number;

-- What each member who has had a statement is owed now.
CREATE OR REPLACE VIEW balances AS
SELECT member, owner, statement, statement_month, carried_micros, stated_cents,
    coalesce(paid, 0)::BIGINT AS paid_cents, coalesce(returned, 0)::BIGINT AS returned_cents,
    (stated_cents - coalesce(paid, 0) + coalesce(returned, 0))::BIGINT AS balance_cents
FROM (
    SELECT member, max(number) AS statement, max(month) AS statement_month, arg_max_null(owner, number) AS owner,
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

-- Each member's balance, and what may have to be held back. The remainder of a cent is not in the balance, so it need
-- not be. A balance is owed to the owner on its last statement, and if that had none, to whoever has the plant now.
CREATE OR REPLACE MACRO member_dues(before_offset, holds_back, unit) AS TABLE
SELECT member, name, statement, statement_month, balance_cents, estimated_micros,
    coalesce(balances.owner, plants.owner) AS owner, payee_of(coalesce(balances.owner, plants.owner), member) AS payee,
    greatest((coalesce(unconfirmed_micros, 0) - carried_micros + unit - 1) // unit, 0) AS unconfirmed_cents
FROM balances JOIN plants(before_offset) plants USING (member)
LEFT JOIN (FROM unconfirmed(before_offset) WHERE holds_back) USING (member);

-- A hold on a plant stops its owner's transfer, and that of a former owner who is still owed for it.
CREATE OR REPLACE MACRO payees_on_hold(before_offset) AS TABLE
SELECT payee FROM plants(before_offset) SEMI JOIN open_holds USING (member)
UNION SELECT payee_of(owner, member) FROM balances SEMI JOIN open_holds USING (member);

-- Each payee's balance, the part that is held back and the part that is due, and why a payout would pay nothing.
CREATE OR REPLACE MACRO payable(before_offset, minimum_cents, needs_iban, needs_uk, holds_back, unit) AS TABLE
SELECT *, coalesce(account_holder, legal_name, owner, name, member) AS payee_name,
    greatest(least(unconfirmed_cents, balance_cents), 0)::BIGINT AS held_back_cents,
    balance_cents - held_back_cents AS due_cents,
    CASE WHEN held_back_cents > 0 THEN if(estimated_micros > 0, 'estimated', 'corrected') END AS held_back_for,
CASE
    WHEN balance_cents < 0 THEN 'negative'
    WHEN due_cents = 0 THEN held_back_for
    WHEN payee IN (FROM payees_on_hold(before_offset)) THEN 'on_hold'
    WHEN account_kind = 'none' THEN 'no_account'
    WHEN account_kind = 'invalid' OR (needs_iban AND account_kind <> 'iban') THEN 'bad_account'
    WHEN needs_uk AND uk_digits(iban) = '' THEN 'not_uk'
    WHEN due_cents < minimum_cents THEN 'small'
END AS held
FROM (
    SELECT payee, min(member) AS member, list(member ORDER BY member) AS members, min(owner) AS owner,
        min(name) AS name, max(statement) AS statement, max(statement_month) AS statement_month,
        sum(balance_cents)::BIGINT AS balance_cents, sum(unconfirmed_cents) AS unconfirmed_cents,
        max(estimated_micros) AS estimated_micros
    FROM member_dues(before_offset, holds_back, unit) GROUP BY payee
) JOIN payees(before_offset) USING (payee) WHERE balance_cents <> 0;
"""


def write(connection: Connection, events: Sequence[tuple[int, MoneyEvent]]) -> None:
    for offset, event in events:
        apply(connection, offset, event)


def refresh(connection: Connection) -> None:
    """A repeat of an event is recognised by its text."""
    rewrite_json(connection, "money_actions", "event", adapter(MONEY_EVENTS).validate_json)


PROJECTIONS = tuple(Projection(event, write) for event in MONEY_EVENTS)

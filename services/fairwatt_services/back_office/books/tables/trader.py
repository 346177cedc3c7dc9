"""The trader's invoices, and their withdrawals. Rows are only ever added, by the steps in `money/trader/`."""

from fairwatt_services.back_office.books.projection import Projection

SCHEMA = """
CREATE TABLE trader_invoices (
    log_offset BIGINT, number INTEGER, "at" BIGINT, "by" VARCHAR, month VARCHAR, reference VARCHAR,
    energy_wh BIGINT, amount_micros BIGINT, other_micros BIGINT, notes VARCHAR[]
);
CREATE TABLE trader_days (invoice INTEGER, day DATE, energy_wh BIGINT, amount_micros BIGINT);
CREATE TABLE trader_withdrawals (log_offset BIGINT, "at" BIGINT, "by" VARCHAR, invoice INTEGER, reason VARCHAR);
"""
VIEWS = """
-- The invoices that counted at a place in the log.
CREATE OR REPLACE MACRO standing_invoices(before_offset) AS TABLE
FROM trader_invoices WHERE log_offset < before_offset
    AND number NOT IN (SELECT invoice FROM trader_withdrawals WHERE log_offset < before_offset);
"""

PROJECTIONS: tuple[Projection, ...] = ()

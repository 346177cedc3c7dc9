"""The steps that take a ledger from each format to the next. A released step never changes.

They alter only tables. Views and macros hold no data, so the ledger makes them afresh after any step. It then
calls each table's `refresh`, if it has one, which works out again what follows from the rest.
"""

# The SQL that leads to each format from the one before.
MIGRATIONS = {
    2: """
        ALTER TABLE days ADD COLUMN rules_version INTEGER DEFAULT 1;
        ALTER TABLE decisions ADD COLUMN rules_version INTEGER;
    """,
    3: """
        ALTER TABLE rankings ADD COLUMN skill DOUBLE;
        ALTER TABLE revisions ADD COLUMN made_at BIGINT DEFAULT 0;
        ALTER TABLE closings ADD COLUMN statement_format INTEGER DEFAULT 1;
        ALTER TABLE statements ADD COLUMN estimated_periods INTEGER;
        ALTER TABLE statements ADD COLUMN estimated_wh BIGINT;
        ALTER TABLE statements ADD COLUMN simulated_periods INTEGER;
        ALTER TABLE statements ADD COLUMN simulated_wh BIGINT;
        ALTER TABLE statements ADD COLUMN earlier_estimated_periods INTEGER;
        ALTER TABLE statements ADD COLUMN earlier_estimated_wh BIGINT;
        CREATE TABLE deferrals (log_offset BIGINT, period_start BIGINT, made_at BIGINT);
        CREATE TABLE deferred_readings (
            log_offset BIGINT, period_start BIGINT, made_at BIGINT, member VARCHAR,
            capacity_wh DOUBLE, forecast_wh BIGINT, energy_wh BIGINT, flags TINYINT
        );
        CREATE TABLE deferred_deliveries (
            log_offset BIGINT, period_start BIGINT, member VARCHAR, delivered_wh BIGINT, estimated BOOLEAN
        );
        CREATE TABLE estimates (period_start BIGINT, member VARCHAR, kind VARCHAR, energy_wh BIGINT, micros BIGINT);
    """,
}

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
    # DuckDB cannot alter a generated column, so the postings and the statements' lines move to new tables.
    4: """
        ALTER TABLE postings RENAME TO old_postings;
        CREATE TABLE postings (
            log_offset BIGINT, period_start BIGINT, revision INTEGER, member VARCHAR, group_index INTEGER,
            capacity_wh DOUBLE, forecast_wh BIGINT, energy_wh BIGINT, flags TINYINT, crps_wh DOUBLE, score DOUBLE,
            weight_wh DOUBLE, history_count INTEGER, pit_percent TINYINT, pinball_wh DOUBLE, alone_micros BIGINT,
            energy_micros BIGINT, balancing_micros BIGINT, accuracy_micros BIGINT, storage_micros BIGINT,
            energy_fee_micros BIGINT DEFAULT 0, share_fee_micros BIGINT DEFAULT 0, storage_fee_micros BIGINT DEFAULT 0,
            trading_micros BIGINT DEFAULT 0,
            micros AS (
                energy_micros + balancing_micros + accuracy_micros + trading_micros + storage_micros
                + energy_fee_micros + share_fee_micros
            )
        );
        INSERT INTO postings BY NAME SELECT * EXCLUDE (micros) FROM old_postings;
        DROP TABLE old_postings;
        ALTER TABLE statement_lines RENAME TO old_statement_lines;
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
        INSERT INTO statement_lines BY NAME SELECT * EXCLUDE (micros) FROM old_statement_lines;
        DROP TABLE old_statement_lines;
        ALTER TABLE member_changes ADD COLUMN meter_id VARCHAR;
        ALTER TABLE member_changes ADD COLUMN owner VARCHAR;
        ALTER TABLE member_changes ADD COLUMN account_holder VARCHAR;
        ALTER TABLE member_changes ADD COLUMN legal_name VARCHAR;
        ALTER TABLE member_changes ADD COLUMN email VARCHAR;
        ALTER TABLE member_changes ADD COLUMN street VARCHAR;
        ALTER TABLE member_changes ADD COLUMN postcode VARCHAR;
        ALTER TABLE member_changes ADD COLUMN city VARCHAR;
        ALTER TABLE member_changes ADD COLUMN country VARCHAR;
        ALTER TABLE member_changes ADD COLUMN vat_treatment VARCHAR;
        ALTER TABLE member_changes ADD COLUMN vat_number VARCHAR;
        ALTER TABLE member_changes ADD COLUMN tax_number VARCHAR;
        ALTER TABLE member_changes ADD COLUMN site VARCHAR;
        ALTER TABLE member_changes ADD COLUMN can_curtail BOOLEAN;
        ALTER TABLE payouts ADD COLUMN uk_columns VARCHAR;
        ALTER TABLE statements ADD COLUMN owner VARCHAR;
        ALTER TABLE statements ADD COLUMN energy_fee_cents BIGINT DEFAULT 0;
        ALTER TABLE statements ADD COLUMN share_fee_cents BIGINT DEFAULT 0;
        ALTER TABLE statements ADD COLUMN monthly_fee_cents BIGINT DEFAULT 0;
        ALTER TABLE statements ADD COLUMN adjustment_cents BIGINT DEFAULT 0;
        ALTER TABLE statements ADD COLUMN vat_cents BIGINT DEFAULT 0;
        ALTER TABLE tokens ADD COLUMN owner VARCHAR;
        CREATE TABLE saved_choices (
            log_offset BIGINT, name VARCHAR, member VARCHAR, choices VARCHAR, "by" VARCHAR, "at" BIGINT
        );
        CREATE TABLE adjustments (
            log_offset BIGINT, number INTEGER, "at" BIGINT, "by" VARCHAR, reason VARCHAR, borne_by VARCHAR,
            member VARCHAR, month VARCHAR, source VARCHAR, on_invoice BOOLEAN, amount_cents BIGINT, reverses INTEGER
        );
        CREATE TABLE adjustment_shares (adjustment INTEGER, member VARCHAR, energy_wh BIGINT, amount_cents BIGINT);
        CREATE TABLE holds (
            log_offset BIGINT, number INTEGER, "at" BIGINT, "by" VARCHAR, member VARCHAR, reason VARCHAR
        );
        CREATE TABLE releases (log_offset BIGINT, hold INTEGER);
        CREATE TABLE invoices (
            number BIGINT, reference VARCHAR, month VARCHAR, statement BIGINT, owner VARCHAR, member VARCHAR,
            name VARCHAR, email VARCHAR, street VARCHAR, postcode VARCHAR, city VARCHAR, country VARCHAR,
            vat_treatment VARCHAR, vat_number VARCHAR, tax_number VARCHAR,
            vat_basis_points INTEGER, net_cents BIGINT, vat_cents BIGINT
        );
        CREATE TABLE trader_invoices (
            log_offset BIGINT, number INTEGER, "at" BIGINT, "by" VARCHAR, month VARCHAR, reference VARCHAR,
            energy_wh BIGINT, amount_micros BIGINT, other_micros BIGINT, notes VARCHAR[]
        );
        CREATE TABLE trader_days (invoice INTEGER, day DATE, energy_wh BIGINT, amount_micros BIGINT);
        CREATE TABLE trader_withdrawals (
            log_offset BIGINT, "at" BIGINT, "by" VARCHAR, invoice INTEGER, reason VARCHAR
        );
        CREATE TABLE weather (
            issued_at BIGINT, place VARCHAR, period_start BIGINT, wind_speed_m_s FLOAT, wind_direction_deg FLOAT,
            wind_speed_10m_m_s FLOAT, radiation_w_m2 FLOAT, cloud_cover FLOAT, temperature_c FLOAT
        );
        CREATE TABLE house_forecasts (
            period_start BIGINT, member VARCHAR, forecast_wh BIGINT, levels VARCHAR, "values" DOUBLE[]
        );
        CREATE TABLE notices (
            log_offset BIGINT, "at" BIGINT, channel VARCHAR, kind VARCHAR, key VARCHAR, name VARCHAR, refusal VARCHAR
        );
        CREATE TABLE curtailments (
            log_offset BIGINT, period_start BIGINT, member VARCHAR, stop BOOLEAN,
            day_ahead_per_mwh DOUBLE, limit_per_mwh DOUBLE
        );
    """,
}

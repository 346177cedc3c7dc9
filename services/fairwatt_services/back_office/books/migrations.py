"""The steps that take a ledger from each format to the next. A released step never changes.

They alter only tables. Views and macros hold no data, so the ledger makes them afresh after any step.
"""

# The SQL that leads to each format from the one before.
MIGRATIONS = {
    2: """
        ALTER TABLE days ADD COLUMN rules_version INTEGER DEFAULT 1;
        ALTER TABLE decisions ADD COLUMN rules_version INTEGER;
    """,
    3: """
        ALTER TABLE rankings ADD COLUMN skill DOUBLE;
    """,
}

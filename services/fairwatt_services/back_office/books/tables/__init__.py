"""One module for each family of the ledger's tables: its SCHEMA, any VIEWS over it, and how events fill it."""

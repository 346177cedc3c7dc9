"""One module for each family of the ledger's tables: its schema, and how events fill it."""

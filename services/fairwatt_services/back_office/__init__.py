"""The ledger, and the pages and API that are served from it."""

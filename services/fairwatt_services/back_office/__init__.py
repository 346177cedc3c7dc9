"""The ledger, and the pages and API that are served from it.

`books` turns events into the ledger's tables, and closes months and makes payouts in them. `office` is how a person or
a program reads and changes the cooperative. `api` and `web` are its two faces, and `server` serves both.
"""

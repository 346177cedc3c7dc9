"""The books: a DuckDB file that is derived from events and written by the back office alone.

`ledger` opens the file and passes each event to one of the `tables`. The tables of month end are filled by `money`,
which also reads statements and payouts back. All of them stand on the SQL helpers in `projection` and `queries`.
"""

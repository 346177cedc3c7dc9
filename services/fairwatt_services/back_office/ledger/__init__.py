"""The books: a DuckDB file that is derived from events and written by the back office alone."""

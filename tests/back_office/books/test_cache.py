"""The ledger does not keep in memory all that it has ever written."""

import pytest

from fairwatt.events.topics import PAYMENTS
from fairwatt.runtime.delivery.inbox import Position
from fairwatt_services.back_office.books import ledger as books


@pytest.fixture
def grown(tmp_path, monkeypatch):
    """A ledger that has just written 24 MB, and may cache 8."""
    monkeypatch.setattr(books, "CACHE_LIMIT", "8MB")
    with books.Ledger(tmp_path / books.FILE_NAME) as ledger:
        ledger.cursor().execute("CREATE TABLE filler AS SELECT hash(n) FROM range(3000000) t (n); CHECKPOINT")
        yield ledger


def cached_mb(cursor):
    return cursor.execute("SELECT sum(memory_usage_bytes) / 1e6 FROM duckdb_memory()").fetchall()[0][0]


def limit(cursor):
    return cursor.execute("SELECT current_setting('memory_limit')").fetchall()


def test_the_cache_is_cut_after_a_write_and_queries_keep_their_limit(grown):
    before = limit(grown.cursor())
    assert cached_mb(grown.cursor()) > 20
    grown.write(PAYMENTS, [], Position(partitions=1))
    assert cached_mb(grown.cursor()) <= 8
    assert limit(grown.cursor()) == before


def test_the_cache_is_left_alone_while_somebody_reads(grown):
    reader = grown.cursor()
    grown.write(PAYMENTS, [], Position(partitions=1))
    assert cached_mb(reader) > 20

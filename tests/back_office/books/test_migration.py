from contextlib import ExitStack

import pytest

from fairwatt.events.topics import PAYMENTS
from fairwatt.runtime.delivery.sink import SinkFeeder
from fairwatt_services.back_office.books.ledger import Ledger
from tests.releases.recording import RELEASES, Recording

SCHEMA = """SELECT table_name, column_index, column_name, data_type, column_default FROM duckdb_columns()
    WHERE NOT internal ORDER BY ALL"""


@pytest.mark.parametrize("release", RELEASES, ids=lambda release: release.name)
def test_a_migrated_ledger_equals_one_that_is_made_from_the_same_log(release, tmp_path):
    recording = Recording(release, tmp_path)
    log = recording.log()
    with ExitStack() as stack:
        migrated = stack.enter_context(Ledger(recording.copy_ledger(tmp_path)))
        rebuilt = stack.enter_context(Ledger(tmp_path / "rebuilt.duckdb"))
        for topic in Ledger.topics:
            if position := migrated.position(topic):
                SinkFeeder(rebuilt, topic, log=log).consume(list(log.read(topic.name, 0, 0, position.offset)))
        old, new = migrated.cursor(), rebuilt.cursor()
        assert old.execute(SCHEMA).fetchall() == new.execute(SCHEMA).fetchall()
        assert migrated.position(PAYMENTS).offset == rebuilt.position(PAYMENTS).offset
        for (table,) in new.execute("SELECT table_name FROM duckdb_tables WHERE table_name <> 'positions'").fetchall():
            query = f"FROM {table} ORDER BY ALL"
            assert old.execute(query).fetchall() == new.execute(query).fetchall(), table
        assert old.execute("FROM estimates LIMIT 1").fetchall()

"""A recording guards only the rules that its story reaches."""

import duckdb
import pytest

from fairwatt.rules.inputs import Flag
from tests.releases.recording import RELEASES

FEATURES = {
    "a corrected reading": "FROM postings WHERE revision > 1 AND energy_micros != 0",
    "a missing reading": f"FROM net_postings WHERE flags & {Flag.NO_READING:d} AND energy_wh > 0",
    "an estimate sent after a reading": (  # Rules version 1 takes it, and later ones reject it.
        f"SELECT 1 FROM postings WHERE revision > 1 AND flags = {Flag.ESTIMATED:d} "
        "UNION SELECT 1 FROM rejections WHERE reason LIKE '%estimate does not replace%'"
    ),
    "a wager": "FROM postings WHERE accuracy_micros != 0",
    "quantile forecasts": "FROM postings WHERE isfinite(pinball_wh)",
    "two groups": "FROM postings WHERE group_index = 1",
    "a battery": "FROM postings WHERE storage_micros != 0",
    "expected_cost": "FROM offers WHERE strategy = 'expected_cost' AND offer_wh - storage_wh != forecast_wh",
    "a change of settings": "SELECT 1 FROM revisions HAVING count(DISTINCT settings_id) > 1",
    "a leaver": "SELECT 1 FROM (SELECT max(period_start) AS t FROM postings GROUP BY member) HAVING min(t) < max(t)",
    "a newcomer": "SELECT 1 FROM postings GROUP BY member HAVING min(period_start) > (SELECT min(start) FROM days)",
    "a member's own readings": "FROM submissions WHERE kind = 'readings' AND member NOTNULL",
    "a ranking": "FROM rankings",
    "a rejection": "FROM rejections",
    "a payout": "FROM transfers",
}


def test_there_is_a_recording():
    assert "713c867" in [release.name for release in RELEASES]


@pytest.mark.parametrize("feature", FEATURES)
def test_the_recorded_ledger_has(feature, recording):
    with duckdb.connect(recording.pilot / "ledger.duckdb", read_only=True) as ledger:
        assert ledger.execute(FEATURES[feature]).fetchall()


def test_the_recording_ends_with_old_state_archived_and_records_in_flight(recording):
    log = recording.log()
    assert log.partitions > 1
    assert log.end("archive", 0) > 0
    assert any(offset < log.end(topic, partition) for (_, topic, partition), offset in log.offsets.items())

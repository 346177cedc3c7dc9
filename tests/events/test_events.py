import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fairwatt.errors import InputError
from fairwatt.events.clock import GateClosed
from fairwatt.events.closed import ReadingsClosed
from fairwatt.events.codec import decode, encode
from fairwatt.events.reference import reference_files
from fairwatt.events.topics import FORECASTS, READINGS, key_of

DOCS = Path(__file__).parents[2] / "docs"
NOON = "2024-06-01T12:00Z"


@given(st.sampled_from([7, 8, 15, 16, 31, 32, 62]), st.sampled_from([-1, 0]), st.sampled_from([-1, 1]), st.booleans())
def test_a_column_survives_json_at_the_edge_of_every_width(bits, nudge, sign, is_long):
    values = np.array([sign * 2**bits + nudge] + [1] * (100 * is_long))
    event = ReadingsClosed(period_start=NOON, chunk=0, revision=1, energy_wh=values, flags=values)
    assert decode(encode(event)).energy_wh.tolist() == values.tolist()


def test_a_period_goes_where_the_java_client_would_put_its_key():
    from aiokafka.partitioner import DefaultPartitioner

    for hour in range(24):
        event = GateClosed(period_start=f"2024-06-01T{hour:02}:00Z")
        partitions = list(range(6))
        assert FORECASTS.partitions_of(event, 6)[0] == DefaultPartitioner()(key_of(event), partitions, partitions)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"version": 2}, "version is unknown"),
        ({"type": "reeding"}, '"type" is one of readings, reading'),
        ({"period_start": "2024-06-01T12:00"}, "has no zone"),
        ({"energy_kwh": "12"}, "energy_kwh"),
        ({"energy_kw": 12}, "energy_kw: Extra"),
    ],
)
def test_an_unusable_record_is_explained(change, message):
    record = {"type": "reading", "member": "a", "period_start": NOON, "energy_kwh": 1, **change}
    with pytest.raises(InputError, match=message):
        decode(json.dumps(record).encode(), READINGS.from_outside)


def test_the_reference_in_the_docs_is_current():
    written = {
        str(path.relative_to(DOCS)): path.read_text(encoding="utf-8")
        for path in [DOCS / "events.md", *DOCS.glob("schemas/*")]
    }
    assert written == reference_files(), "run `make schemas`"


@pytest.mark.parametrize("values", [[float("nan")], np.array([np.inf]), [0.5], [1e19], [2**63], "f8:AAAAAAAA+H8="])
def test_a_column_of_whole_numbers_takes_no_other(values):
    with pytest.raises(ValueError, match="not a column of"):
        ReadingsClosed(period_start=NOON, chunk=0, revision=1, energy_wh=values, flags=[0])

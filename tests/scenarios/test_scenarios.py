"""Each folder here is a replay that a treasurer could check with a calculator; `why.md` shows the working.

An expected file lists every row, but only the columns that matter. An expected reason is a part of the real one.
"""

import csv
from decimal import Decimal, InvalidOperation
from pathlib import Path

import pytest

SCENARIOS = sorted(path.parent for path in Path(__file__).parent.glob("*/why.md"))


def rows(path):
    with path.open(newline="", encoding="utf-8") as file:
        return [{name: value_of(text) for name, text in row.items()} for row in csv.DictReader(file)]


def value_of(text):
    try:
        return Decimal(text)
    except InvalidOperation:
        return text


@pytest.mark.parametrize("partitions", [1, 4])
@pytest.mark.parametrize("scenario", SCENARIOS, ids=lambda path: path.name)
def test_scenario(scenario, partitions, fairwatt, redis_url, tmp_path):
    result = fairwatt("replay", scenario, "--out", tmp_path, "--redis", redis_url, "--partitions", partitions)
    error = scenario / "expected" / "error.txt"
    assert (result.code != 0) == error.exists(), result.output
    assert not error.exists() or error.read_text(encoding="utf-8").strip() in result.output
    for path in (scenario / "expected").glob("*.csv"):
        expected, actual = rows(path), rows(tmp_path / path.name)
        assert len(actual) == len(expected), actual
        for wanted, got in zip(expected, actual, strict=True):
            assert wanted.pop("reason", "") in got.get("reason", "")
            assert {name: got[name] for name in wanted} == wanted

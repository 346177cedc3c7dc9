import csv
from datetime import date, datetime

import pytest

from tests.replay.awkward import AwkwardFolder
from tests.replay.oracle import Oracle, knot_crps, knots_of, sample_crps

# Money is rounded to millionths line by line, and the history keeps seven digits of each error.
ABSOLUTE, RELATIVE = 5e-6, 1e-6
# A quick seed for each pair of a tariff and a sharing rule. Use a range for a wider search.
SEEDS = (79, 81, 82, 83, 85, 86, 90, 91, 95, 96, 97, 99, 102, 104, 112, 113, 116, 118, 122, 124, 149, 189, 204, 207)


def rows(path):
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def start(row):
    return datetime.fromisoformat(row["period_start"])


def differences(found, expected):
    yield from (f"{key} is on one side only" for key in found.keys() ^ expected.keys())
    for key in sorted(found.keys() & expected.keys()):
        for column, value in expected[key].items():
            if abs(float(found[key][column]) - value) > ABSOLUTE + RELATIVE * abs(value):
                yield f"{key} {column}: {found[key][column]}, not {value}"


def test_the_oracle_gives_the_worked_values():
    assert sample_crps([30, 45, 50, 70], 40) == 5.9375
    assert knot_crps(knots_of({0.1: 20, 0.5: 40, 0.9: 80}, 100), 50) == pytest.approx(7.25)


@pytest.mark.parametrize("seed", SEEDS)
def test_an_awkward_folder_is_settled_as_the_oracle_settles_it(seed, fairwatt, redis_url, tmp_path):
    case, folder, out = AwkwardFolder(seed), tmp_path / "folder", tmp_path / "out"
    result = fairwatt("replay", folder, "--out", out, "--redis", redis_url, *case.write(folder))
    oracle = Oracle(folder, case.first_day or date.min, case.last_day or date.max)

    assert result.code == 0, result.output
    assert {(row["file"], int(row["line"])) for row in rows(out / "rejections.csv")} == oracle.rejected
    payments = {(row["member"], start(row)): row for row in rows(out / "payments.csv")}
    periods = {start(row): row for row in rows(out / "periods.csv")}
    assert [*differences(payments, oracle.payments), *differences(periods, oracle.periods)][:5] == []

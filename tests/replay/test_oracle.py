import csv
import os
from datetime import date, datetime

import duckdb
import pytest

from tests.replay.awkward import AwkwardFolder
from tests.replay.oracle import Oracle
from tests.replay.oracle_ranking import rankings
from tests.replay.oracle_scores import knot_crps, knots_of, sample_crps

# Money is rounded to millionths line by line.
ABSOLUTE, RELATIVE = 5e-6, 1e-6
# A quick seed for each pair of a tariff and a sharing rule. ORACLE_SEEDS=300 tries that many instead.
QUICK_SEEDS = (48, 49, 50, 27, 28, 5, 54, 55, 8, 57, 34, 11, 12, 13, 62, 39, 64, 65, 66, 19, 20, 21, 22, 23)
SEEDS = range(int(os.environ.get("ORACLE_SEEDS", 0))) or QUICK_SEEDS
RANKINGS = """
SELECT day, member, rho, residual_wh / 1e3 AS residual, marginal_micros / 1e6 AS marginal,
    rank_score_micros / 1e6 AS rank_score, skill, standing, recommendation FROM rankings
"""


def rows(path):
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def start(row):
    return datetime.fromisoformat(row["period_start"])


def differences(found, expected):
    yield from (f"{key} is on one side only" for key in found.keys() ^ expected.keys())
    for key in sorted(found.keys() & expected.keys()):
        for column, value in expected[key].items():
            if not agree(found[key][column], value):
                yield f"{key} {column}: {found[key][column]}, not {value}"


def agree(found, expected):
    if found is None or expected is None or isinstance(expected, str):
        return found == expected
    return abs(float(found) - expected) <= ABSOLUTE + RELATIVE * abs(expected)


def ranked(out, oracle):
    with duckdb.connect(out / "ledger.duckdb", read_only=True) as ledger:
        found = ledger.sql(RANKINGS).pl().to_dicts()
    return {(row["day"], row["member"]): row for row in found if oracle.version(row["day"]) > 1}


def test_the_oracle_gives_the_worked_values():
    assert sample_crps([30, 45, 50, 70], 40) == 5.9375
    assert knot_crps(knots_of({0.1: 20, 0.5: 40, 0.9: 80}, 100), 50) == pytest.approx(7.25)


@pytest.mark.parametrize("seed", SEEDS)
def test_an_awkward_folder_is_settled_as_the_oracle_settles_it(seed, fairwatt, tmp_path):
    case, folder, out = AwkwardFolder(seed), tmp_path / "folder", tmp_path / "out"
    result = fairwatt("replay", folder, "--out", out, *case.write(folder))
    oracle = Oracle(folder, case.first_day or date.min, case.last_day or date.max)

    assert result.code == (1 if oracle.unpriced else 0), result.output
    assert {(row["file"], int(row["line"])) for row in rows(out / "rejections.csv")} == oracle.rejected
    payments = {(row["member"], start(row)): row for row in rows(out / "payments.csv")}
    periods = {start(row): row for row in rows(out / "periods.csv")}
    assert [*differences(payments, oracle.payments), *differences(periods, oracle.periods)][:5] == []
    assert [*differences(ranked(out, oracle), rankings(oracle))][:5] == []

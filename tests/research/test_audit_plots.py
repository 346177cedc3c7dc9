"""The audit's tries that shade the point alone, follow the price, take two members, or split and merge plants."""

from dataclasses import replace

import numpy as np
import polars as pl
import pytest

import fairwatt
from fairwatt.files import load_folder
from fairwatt_app.replay.span import find_span
from fairwatt_app.research.audit.expected_price import favoured_side
from fairwatt_app.research.audit.findings import Finding, audit
from fairwatt_app.research.audit.rewriting import settled_gain_micros
from fairwatt_app.research.audit.trials import Trial
from fairwatt_app.research.replayed.settling import settle
from tests.membership.folders import farms

HISTORY = "[history]\nlag_days = 1\n"
NETTING = '[sharing]\nrule = "netting"\n'
ROBU = '[sharing]\nrule = "crps_accuracy"\n'
ROUNDING = 4 * 3 * 96


def audited(path, member, watched="abcd"):
    folder = load_folder(path)
    books = settle(folder, span := find_span(folder), watched=watched)
    return folder, span, books, {finding.misreport: finding for finding in audit(books, [member])}


@pytest.mark.parametrize(
    ("settings", "names"),
    [
        ("", ["lower point 100%", "sacrifice", "follow price 30%"]),
        (NETTING, ["point follows price 100%", "offset 30%"]),
        ('[forecasts]\npoint = "mean"\n', ["both inflate 30%", "widen 100%"]),
    ],
)
def test_a_try_gains_what_the_services_would_pay_for_it(messy, tmp_path, settings, names):
    folder, span, books, findings = audited(messy.write(tmp_path, HISTORY + settings), "a")
    for name in names:
        expected = settled_gain_micros(folder, span, books, books.members.index("a"), name)
        assert abs(expected) > 100 * ROUNDING
        assert findings[name].gain_micros == pytest.approx(expected, abs=ROUNDING), name


@pytest.mark.parametrize("settings", ["", NETTING, ROBU], ids=["wager", "netting", "crps_accuracy"])
def test_a_split_or_a_merger_gains_what_a_replay_of_the_new_members_pays(replayed, tmp_path, settings):
    data = farms(4, dict.fromkeys("abc", 1000))
    data.forecast[:], data.energy[:] = (data.forecast * 0.6).round(1), data.energy.round(1)
    findings = audited(data.write(tmp_path / "in", HISTORY + settings), "a", watched="ab")[-1]

    def paid(name, capacity_kw, forecast, energy):
        changed = farms(4, capacity_kw)
        changed.prices, changed.forecast, changed.energy = data.prices, data.forecast @ forecast, data.energy @ energy
        totals = replayed(changed.write(tmp_path / name, HISTORY + settings))
        return sum(micros for member, (micros, _) in totals.items() if member.startswith("a"))

    def halves(share):
        return np.array([[share, 1 - share, 0, 0], [0, 0, 1, 0], [0, 0, 0, 1]])

    joined, two = np.array([[1, 0], [1, 0], [0, 1]]), {"a1": 500, "a2": 500, "b": 1000, "c": 1000}
    expected = {
        "merge": paid("merge", {"ab": 2000, "c": 1000}, joined, joined),
        "split": paid("split", two, halves(0.5), halves(0.5)),
        "split and offset 30%": paid("offset", two, halves(0.65), halves(0.5)),
    }
    for name, micros in expected.items():
        assert findings[name].tried.daily_micros.sum() == pytest.approx(micros, abs=ROUNDING), name


@pytest.mark.parametrize(("point", "verdict"), [("sent", "pays"), ("mean", "no effect")])
def test_under_one_price_a_shaded_point_pays_until_the_mean_counts(tmp_path, point, verdict):
    data = farms(21, quantile_senders=("c",))
    data.prices[:, 1:] = data.prices[:, :1] + 8
    folder = data.write(tmp_path, f'[forecasts]\npoint = "{point}"')
    result = fairwatt.audit(folder, member=["b", "c"])
    assert result.findings.filter(misreport="lower point 100%")["verdict"].to_list() == [verdict] * 2
    shaded = set(result.findings.filter(pl.col("misreport").str.contains("point"))["verdict"])
    assert (shaded == {"no effect"}) == (point == "mean")


@pytest.mark.parametrize(("gate", "first_to_know"), [("minutes_before = 60", 32), ('day_ahead_at = "11:00"', 78)])
def test_the_expected_price_rests_on_what_the_gate_knew(tmp_path, gate, first_to_know):
    data = farms(4)
    data.prices[:] = 50
    data.prices[30, 1] = 80
    folder = load_folder(data.write(tmp_path, f"[gate]\n{gate}"))
    sides = favoured_side(settle(folder, find_span(folder)))
    assert {period: sides[period] for period in np.flatnonzero(sides)} == {first_to_know: -1}


def test_with_curtailment_honest_pay_is_still_that_of_a_replay(late, replayed, tmp_path):
    folder = late.write(tmp_path, HISTORY + "[curtailment]\nenabled = true\nlimit_per_mwh = 20")
    rows = pl.read_csv(folder / "members.csv").with_columns(can_curtail=pl.col("member").is_in(["a", "b"]))
    rows.write_csv(folder / "members.csv")
    inputs, span, books, findings = audited(folder, "a")
    assert findings["split"].honest_micros == pytest.approx(replayed(folder)["a"][0], abs=3 * span.periods)
    expected = settled_gain_micros(inputs, span, books, books.members.index("a"), "withhold")
    assert findings["withhold"].gain_micros == pytest.approx(expected, abs=6 * span.periods)


@pytest.mark.parametrize(("misreport", "verdict"), [("widen 25%", "better forecast"), ("inflate 5%", "pays")])
def test_a_lower_crps_excuses_a_worse_point_only_if_the_member_did_not_choose_it(misreport, verdict):
    honest = Trial(np.array([100.0]), income_micros=0, crps_wh=50, miss_wh=70, energy_wh=900)
    tried = replace(honest, daily_micros=np.array([110.0]), crps_wh=49, miss_wh=71)
    assert Finding(0, misreport, honest, tried, margin_micros=5, rounding_micros=1).verdict == verdict

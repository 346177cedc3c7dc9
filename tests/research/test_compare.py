import numpy as np
import polars as pl
import pytest

from fairwatt.files import load_folder
from fairwatt_app.replay.span import find_span
from fairwatt_app.research.compare.coalitions import CoalitionIncome
from fairwatt_app.research.replayed.settling import settle
from tests.membership.folders import farms, stamp

HISTORY = "[history]\nlag_days = 1\n"
BATTERY = ["member,capacity_kwh,charge_kw,discharge_kw", "battery,200,100,100"]
ROUNDING = 3 * 96


def rules(tariff, sharing):
    return f'{HISTORY}[tariff]\nrule = "{tariff}"\nprice_per_mwh = 60\n[sharing]\nrule = "{sharing}"\n'


@pytest.fixture
def compared(fairwatt, tmp_path):
    def run(folder, *options):
        result = fairwatt("compare", folder, "--out", tmp_path / "out", *options)
        assert result.code == 0, result.output
        return pl.read_csv(tmp_path / "out" / "compare.csv"), " ".join(result.output.split())

    return run


def micros(table, tariff, sharing):
    rows = table.filter(tariff=tariff, sharing=sharing).select("member", "amount", "alone_amount").rows()
    return {member: (round(paid * 1e6), round(alone * 1e6)) for member, paid, alone in rows}


def test_every_rule_pays_what_a_replay_under_it_pays(messy, compared, replayed, tmp_path):
    folder = messy.write(tmp_path / "in", rules("imbalance", "wager"))
    table, _ = compared(folder)
    assert table.height == (6 * 4 + 2) * 5
    assert micros(table, "imbalance", "wager") == replayed(folder)
    for tariff, sharing in [
        ("imbalance", "crps_accuracy"),
        ("imbalance", "netting"),
        ("probabilistic", "wager"),
        ("penalty", "pro_rata"),
        ("penalty", "netting"),
        ("crps_accuracy", "crps_accuracy"),
        ("point_accuracy", "point_accuracy"),
        ("feed_in", "wager"),
    ]:
        expected, found = (
            replayed(messy.write(tmp_path / tariff, rules(tariff, sharing))),
            micros(table, tariff, sharing),
        )
        assert found == {
            member: (pytest.approx(paid, abs=ROUNDING), alone) for member, (paid, alone) in expected.items()
        }


@pytest.mark.parametrize(
    ("strategy", "more"),
    [
        ('[storage]\nstrategy = "scenarios"', {"storage": BATTERY}),
        ('[bidding]\nstrategy = "quantile"\nquantile = 0.3', {}),
        ('[bidding]\nstrategy = "given"', {"offers": ["period_start,offer_kwh", f"{stamp(5)},1", f"{stamp(50)},700"]}),
    ],
)
def test_bidding_and_storage_are_paid_as_in_a_replay(messy, compared, replayed, tmp_path, strategy, more):
    messy.more |= more
    table, _ = compared(messy.write(tmp_path / "in", rules("imbalance", "wager") + strategy), "--tariff", "penalty")
    assert micros(table, "imbalance", "wager") == replayed(tmp_path / "in")
    expected = replayed(messy.write(tmp_path / "other", rules("penalty", "pro_rata") + strategy))
    found = micros(table, "penalty", "pro_rata")
    assert found == {member: (pytest.approx(paid, abs=ROUNDING), alone) for member, (paid, alone) in expected.items()}


def test_a_group_that_would_do_better_is_named_with_what_a_replay_of_it_earns(compared, world, tmp_path):
    data, settings = farms(4), rules("crps_accuracy", "crps_accuracy")
    data.more = {"readings": [f"a,{stamp(3)},99,,{stamp(70)}"]}
    _, output = compared(data.write(tmp_path / "in", settings), "--tariff", "crps_accuracy")
    assert "checked exactly over all 14 groups" in output
    groups = pl.read_csv(tmp_path / "out" / "core.csv").filter(sharing="crps_accuracy")
    assert f"for {groups['members'][0].replace(';', ',')}." in output
    group = groups.filter(pl.col("size") > 1, pl.col("members").str.contains("a")).row(0, named=True)
    alone = world().replay(data.write(tmp_path / "left", settings, group["members"].split("; ")))
    assert group["alone"] == pytest.approx(
        alone.query("SELECT sum(income_micros) / 1e6 FROM net_periods")[0][0], abs=1e-4
    )


def test_a_group_learns_only_from_what_it_would_have_known_as_a_cooperative_of_its_own(late, world, tmp_path):
    """A missing reading would be estimated from other members, so here each one is first sent as an estimate."""
    settings, group = rules("crps_accuracy", "crps_accuracy"), ["a", "c"]
    sent = {tuple(row.split(",")[:2]) for row in late.more["readings"] if row.endswith(",")}
    hours = [(member, stamp(hour)) for member in group for hour in range(len(late.prices))]
    late.more["readings"] += [f"{member},{at},20,estimated," for member, at in hours if (member, at) not in sent]
    folder = load_folder(late.write(tmp_path / "in", settings))
    books = settle(folder, find_span(folder))
    found = CoalitionIncome(books, books.alone_totals_micros())(np.isin(books.members, group)[None, :])
    alone = world().replay(late.write(tmp_path / "left", settings, group))
    assert found.item() == pytest.approx(alone.query("SELECT sum(income_micros) FROM net_periods")[0][0], abs=ROUNDING)


def test_a_large_cooperative_is_searched_and_says_so(compared, tmp_path):
    data = farms(2, {f"m{number:02}": 100 + number for number in range(25)})
    data.forecast[:, :3] = 0
    _, output = compared(data.write(tmp_path / "in", rules("feed_in", "point_accuracy")), "--tariff", "feed_in")
    assert "checked by a search" in output
    assert "the 20 largest producers" in output
    assert "for m00, m01, m02." in output


def test_under_one_imbalance_price_pooling_saves_nothing_and_it_says_so(compared, tmp_path):
    data = farms(2)
    data.prices[:, 2] = data.prices[:, 1]
    table, output = compared(data.write(tmp_path / "in"), "--tariff", "imbalance")
    assert "pooling saves no imbalance cost" in output
    wager = table.filter(sharing="wager")
    assert wager["amount"].sum() == pytest.approx(wager["alone_amount"].sum(), abs=1e-3)


def test_tariffs_without_their_prices_are_left_out(compared, tmp_path):
    folder = farms(1, {"<b>=1": 10}).write(tmp_path / "in", rules("feed_in", "wager"))
    (folder / "prices.csv").unlink()
    table, output = compared(folder)
    assert set(table["tariff"]) == {"feed_in", "crps_accuracy", "point_accuracy"}
    assert "The penalty tariff is left out: it needs day_ahead_per_mwh" in output
    assert "no group that could leave" in output
    page = (tmp_path / "out" / "compare.html").read_text(encoding="utf-8")
    assert "<svg" in page
    assert "<b>" not in page


def test_what_cannot_be_compared_is_refused_with_the_fix(fairwatt, tmp_path, monkeypatch):
    data = farms(2)
    data.prices[30] = np.nan
    arguments = ("compare", data.write(tmp_path / "in"), "--out", tmp_path / "out")
    assert f"The first, {stamp(30)}, lacks day_ahead_per_mwh" in fairwatt(*arguments).output
    assert "use one of imbalance" in fairwatt(*arguments, "--tariff", "best").output
    assert "--price must be" in fairwatt(*arguments, "--price", "nan").output
    monkeypatch.setattr("fairwatt_app.research.replayed.settling.MAX_CELLS", 100)
    assert "with --from and --to" in fairwatt(*arguments).output


@pytest.mark.parametrize(("has_one_price", "rule"), [(False, "netting"), (True, "wager")])
def test_the_rule_that_is_recommended_follows_from_the_prices(compared, tmp_path, has_one_price, rule):
    data = farms(3)
    if has_one_price:
        data.prices[:, 2] = data.prices[:, 1]
    settings = rules("imbalance", "netting") + '[curtailment]\nenabled = true\nplants = "all"'
    table, output = compared(data.write(tmp_path / "in", settings), "--tariff", "feed_in")
    assert f"Recommended: {rule}" in output and "there is no impact. 0 of 4" in output
    assert table.filter(tariff="feed_in", sharing="wager")["amount"].sum() == pytest.approx(0.06 * data.energy.sum())

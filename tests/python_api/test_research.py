"""`fairwatt.simulate`, `fairwatt.compare` and `fairwatt.audit`, against the files that their commands write."""

from dataclasses import replace
from datetime import UTC, datetime
from decimal import Decimal

import polars as pl
import pytest
from polars.testing import assert_frame_equal

import fairwatt
from fairwatt.errors import InputError

SHAPE = {"members": 3, "days": 3, "period_minutes": 60, "seed": 4, "start": "2025-10-25"}
OPTIONS = [text for name, value in SHAPE.items() for text in (f"--{name.replace('_', '-')}", value)]


@pytest.fixture(scope="module")
def simulation():
    return fairwatt.simulate(**SHAPE)


@pytest.fixture
def folder(command, tmp_path):
    assert command("simulate", "--out", tmp_path / "in", *OPTIONS).code == 0
    return tmp_path / "in"


def assert_holds(frame, file, amounts):
    assert_frame_equal(frame, pl.read_csv(file, schema_overrides=frame.schema), check_exact=True)
    assert [name for name, dtype in frame.schema.items() if dtype == pl.Decimal(38, 6)] == amounts


def test_a_simulation_has_the_rows_of_the_commands_files(simulation, folder):
    assert len(simulation.prices) == 24 + 25 + 24
    assert simulation.prices["period_start"][0] == datetime(2025, 10, 24, 22, tzinfo=UTC)
    assert (simulation.offers, simulation.storage, simulation.settings.period_minutes) == (None, None, 60)
    for name in ("members", "forecasts", "readings", "prices"):
        assert_holds(getattr(simulation, name), folder / f"{name}.csv", [])


def test_a_simulation_replays_as_the_folder_that_it_wrote_does(tmp_path):
    simulation = fairwatt.simulate(out=str(tmp_path), **SHAPE, battery=True, bidding="given")
    direct, from_files = fairwatt.replay(simulation), fairwatt.replay(tmp_path)
    assert set(direct.periods["offer_strategy"]) == {"given"}
    assert_frame_equal(direct.payments, from_files.payments, check_exact=True)
    assert_frame_equal(direct.dispatch, from_files.dispatch, check_exact=True)


def test_a_changed_frame_of_a_simulation_is_what_gets_replayed(simulation):
    prices = simulation.prices.with_columns(day_ahead_per_mwh=100, up_per_mwh=100, down_per_mwh=100)
    periods = fairwatt.replay(replace(simulation, prices=prices)).periods
    assert periods["income"].cast(float).to_list() == pytest.approx((periods["energy_kwh"] / 10).to_list(), abs=1e-5)


def test_a_comparison_holds_what_the_command_writes(simulation, folder, command, tmp_path):
    assert command("compare", folder, "--out", tmp_path, "--tariff", "feed_in", "--price", 70).code == 0
    result = fairwatt.compare(simulation, tariff="feed_in", price=Decimal(70))
    assert set(result.pay["tariff"]) == {"imbalance", "feed_in"}
    assert_holds(result.pay, tmp_path / "compare.csv", ["amount", "storage_amount", "alone_amount"])
    assert_holds(result.core, tmp_path / "core.csv", ["paid", "alone", "gain"])
    assert result.report.html() == (tmp_path / "compare.html").read_text(encoding="utf-8")


def test_a_comparison_with_no_group_that_would_leave_has_an_empty_frame():
    core = fairwatt.compare(fairwatt.simulate(members=1, days=1), tariff=["imbalance"]).core
    assert (len(core), core.schema["gain"], core.schema["members"]) == (0, pl.Decimal(38, 6), pl.String)


def test_an_audit_holds_what_the_command_writes(simulation, folder, command, tmp_path):
    assert command("audit", folder, "--out", tmp_path, "--member", "wind-1").code == 0
    result = fairwatt.audit(simulation, member="wind-1")
    assert set(result.findings["member"]) == {"wind-1"}
    amounts = ["honest_amount", "gain_amount", "income_change", "partner_amount"]
    assert_holds(result.findings, tmp_path / "audit.csv", amounts)


def test_a_period_without_a_price_stops_a_comparison(simulation):
    with pytest.raises(InputError, match="1 of 73 periods cannot be settled"):
        fairwatt.compare(replace(simulation, prices=simulation.prices[1:]))


@pytest.mark.parametrize(
    ("name", "arguments", "message"),
    [
        ("compare", {"tariff": "best"}, "`tariff` best: use one of imbalance"),
        ("compare", {"price": "70"}, "`price` must be a number"),
        ("compare", {"price": float("nan")}, "`price` must be from 0"),
        ("audit", {"member": "wind-7"}, "`member` wind-7: members.csv has no such producer"),
        ("audit", {"member": 7}, "`member` must be a name or a list of names"),
        ("simulate", {"members": 0}, "`members` must be from 1"),
        ("simulate", {"days": 1.5}, "`days` must be a whole number"),
        ("simulate", {"period_minutes": 20}, "`period_minutes` must be one of"),
        ("simulate", {"start": "April"}, "`start` must be a date"),
        ("simulate", {"out": f"{__file__}/below"}, "cannot write there"),
    ],
)
def test_a_bad_argument_is_named(simulation, name, arguments, message):
    with pytest.raises(InputError, match=message):
        getattr(fairwatt, name)(*[simulation] * (name != "simulate"), **arguments)

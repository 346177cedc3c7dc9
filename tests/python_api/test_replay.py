"""`fairwatt.replay`, on folders small enough to check by hand."""

import asyncio
import tempfile
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, date, datetime
from decimal import Decimal

import polars as pl
import pytest
from polars.testing import assert_frame_equal

import fairwatt
from fairwatt.errors import InputError, InputWarning

LATE, MIDNIGHT = "2025-06-01T23:00Z", "2025-06-02T00:00Z"
PRICES = "period_start,day_ahead_per_mwh,up_per_mwh,down_per_mwh\n"
# In each hour a is 100 kWh short and b 100 over, so 2 MWh are sold at the day-ahead price and shared 45 to 55.
FILES = {
    "cooperative.toml": 'period_minutes = 60\n[sharing]\nrule = "pro_rata"\n',
    "members.csv": "member,capacity_kw\na,2000\nb,2000\n",
    "forecasts.csv": "member,period_start,forecast_kwh\n"
    + "".join(f"a,{time},1000\nb,{time},1000\n" for time in (LATE, MIDNIGHT)),
    "readings.csv": "member,period_start,energy_kwh\n"
    + "".join(f"a,{time},900\nb,{time},1100\n" for time in (LATE, MIDNIGHT)),
    "prices.csv": f"{PRICES}{LATE},50,80,20\n{MIDNIGHT},0.1,80,0\n",
}
AMOUNTS = [Decimal(45), Decimal(55), Decimal("0.09"), Decimal("0.11")]


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "in").mkdir()
    for name, text in FILES.items():
        (tmp_path / "in" / name).write_text(text, encoding="utf-8")
    return tmp_path / "in"


def test_amounts_are_exact_decimals_and_times_are_in_utc(folder):
    result = fairwatt.replay(str(folder))
    assert result.payments["amount"].to_list() == AMOUNTS
    assert result.payments.select("member", "period_start", "energy_kwh").row(0) == (
        "a",
        datetime(2025, 6, 1, 23, tzinfo=UTC),
        900.0,
    )
    assert result.periods["income"].to_list() == [Decimal(100), Decimal("0.2")]
    assert "income 100.20" in str(result)


def test_the_frames_hold_what_the_command_writes(command, tmp_path):
    options = ("--members", 3, "--days", 3, "--period-minutes", 60, "--battery")
    assert command("simulate", "--out", tmp_path / "in", *options).code == 0
    with (tmp_path / "in/readings.csv").open("a") as readings:
        readings.write("nobody,2025-04-01T10:00Z,5\n")
    assert command("replay", tmp_path / "in", "--out", tmp_path / "command").code == 0
    result = fairwatt.replay(tmp_path / "in", out=tmp_path / "python")
    for name in ("payments", "periods", "dispatch", "ranking", "rejections"):
        frame, file = getattr(result, name), tmp_path / "command" / f"{name}.csv"
        assert (tmp_path / "python" / file.name).read_bytes() == file.read_bytes()
        assert len(frame) > 0
        assert_frame_equal(frame, pl.read_csv(file, schema_overrides=frame.schema), check_exact=False)
    assert {"report.html", "ledger.duckdb"} < {path.name for path in (tmp_path / "python").iterdir()}


def test_a_frame_without_rows_still_has_its_columns_and_types(folder):
    schema = fairwatt.replay(folder).dispatch.schema
    assert list(schema) == ["member", "period_start", "planned_kwh", "delivered_kwh", "stored_kwh", "simulated"]
    assert (schema["period_start"], schema["stored_kwh"]) == (pl.Datetime("us", "UTC"), pl.Float64)


@pytest.mark.parametrize("day", ["2025-06-02", date(2025, 6, 2), datetime(2025, 6, 2, 15, tzinfo=UTC)])
def test_a_day_may_be_text_or_a_date(folder, day):
    assert fairwatt.replay(folder, first=day, last=day).payments["amount"].to_list() == AMOUNTS[2:]


def test_other_settings_may_be_named(folder, tmp_path):
    (tmp_path / "other.toml").write_text('period_minutes = 60\n[tariff]\nrule = "feed_in"\nprice_per_mwh = 80\n')
    assert fairwatt.replay(folder, config=str(tmp_path / "other.toml")).periods["income"].to_list() == [160, 160]


def test_it_runs_in_a_thread_with_a_running_loop_and_leaves_no_output_or_file(folder, tmp_path, monkeypatch, capfd):
    (scratch := tmp_path / "scratch").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(scratch))
    monkeypatch.chdir(scratch)

    async def cell():
        simulation = fairwatt.simulate(members=2, days=1, period_minutes=60)
        fairwatt.compare(simulation, tariff="penalty")
        fairwatt.audit(simulation)
        return fairwatt.replay(folder)

    with ThreadPoolExecutor() as pool:
        result = pool.submit(asyncio.run, cell()).result()
    assert result.payments["amount"].to_list() == AMOUNTS
    assert capfd.readouterr() == ("", "")
    assert list(scratch.iterdir()) == []
    assert {path.name for path in folder.iterdir()} == set(FILES)


def test_progress_is_reported_from_no_period_to_all(folder):
    calls = []
    fairwatt.replay(folder, progress=lambda done, total, stage: calls.append((done, total)))
    assert (calls[0], calls[-1]) == ((0, 2), (2, 2))


def test_periods_without_a_price_are_listed_with_a_warning_and_the_others_are_returned(folder):
    (folder / "prices.csv").write_text(f"{PRICES}{LATE},50,80,20\n", encoding="utf-8")
    with pytest.warns(InputWarning, match="1 period is not settled.*`first` and `last`") as caught:
        result = fairwatt.replay(folder)
    assert caught[0].filename == __file__
    assert result.payments["amount"].to_list() == AMOUNTS[:2]
    assert result.unsettled["period_start"].to_list() == [datetime(2025, 6, 2, tzinfo=UTC)]


def test_a_replay_in_which_no_period_has_its_prices_is_an_error(folder):
    (folder / "prices.csv").write_text(f"period_start,day_ahead_per_mwh\n{LATE},50\n{MIDNIGHT},50\n", encoding="utf-8")
    with pytest.raises(InputError, match="add imbalance prices"):
        fairwatt.replay(folder)


def test_a_file_that_is_ignored_draws_a_warning(folder):
    (folder / "offers.csv").write_text(f"period_start,offer_kwh\n{LATE},5\n", encoding="utf-8")
    with pytest.warns(InputWarning, match="offers.csv: it is not used"):
        fairwatt.replay(folder)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"folder": "nowhere --to-be"}, "nowhere --to-be: this is not a folder"),
        ({"folder": None}, "`folder` must be a path, not None"),
        ({"config": "absent.toml"}, "absent.toml: cannot read the settings"),
        ({"out": ""}, "`out` must be a path"),
        ({"out": "a\0b"}, "`out` must be a path"),
        ({"first": "1 June"}, "`first` must be a date"),
        ({"last": 20250601}, "`last` must be a date"),
        ({"first": "2025-06-02", "last": "2025-06-01"}, "`first` 2025-06-02 is after `last` 2025-06-01"),
        ({"first": "2026-01-01"}, "the folder covers 2025-06-01 to 2025-06-02"),
        ({"engine": "spark"}, "`engine` must be embedded or kafka"),
        ({"workers": 2}, "go with `engine` kafka"),
        ({"partitions": 0}, "`partitions` must be from 1 to 64"),
        ({"partitions": "2"}, "`partitions` must be a whole number"),
    ],
)
def test_a_bad_argument_is_named(folder, arguments, message):
    with pytest.raises(InputError, match=message):
        fairwatt.replay(**{"folder": folder, **arguments})

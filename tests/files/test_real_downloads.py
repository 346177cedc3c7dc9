"""Files exactly as their publishers' users hold them. The counts are known from the publishers' calendars."""

import polars as pl
import pytest

from fairwatt.errors import InputError
from tests.files.helpers import at, download

PRICE = "day_ahead_per_mwh"


@pytest.fixture
def fetch(real_data):
    return lambda kind, name, **options: download(kind, (real_data / "downloads" / name).read_bytes(), **options)


def is_unbroken(table, count):
    starts = table.rows["period_start"]
    steps = starts.diff().drop_nulls().unique().to_list()
    return len(starts) == count and steps == [60 * table.period_minutes] and table.rejected.is_empty()


def test_elexon_system_prices(fetch):
    table = fetch("prices", "elexon-system-prices.csv")
    assert is_unbroken(table, 54_912)
    assert table.rows.row(0)[1:5] == (at("2019-04-07T23:00"), None, 52.25, 52.25)


def test_elexon_market_index(fetch):
    with pytest.raises(InputError, match="Market Index Data Provider Id"):
        fetch("prices", "elexon-market-index-2024.csv")
    rows = fetch("prices", "elexon-market-index-2024.csv", columns=("APXMIDP",)).rows
    assert rows["period_start"][-1] - rows["period_start"][0] == (17_568 - 1) * 1800
    assert len(rows) == 17_568 - 97  # Nothing was traded in 97 of them.


def test_smard_equals_entsoe_wherever_both_have_a_price(fetch):
    smard = fetch("prices", "smard-prices-2024.csv", columns=("Deutschland",))
    assert is_unbroken(smard, 8_784)
    assert (smard.rows[PRICE] < 0).sum() == 457
    both = fetch("prices", "entsoe-day-ahead-de-2024.csv").rows.join(smard.rows, on="period_start")
    assert len(both) == 6_647
    assert both[PRICE].equals(both[f"{PRICE}_right"], check_names=False)


def test_energinet_agrees_with_smard_across_the_autumn_clock_change(fetch):
    energinet = fetch("prices", "energinet-spot-dk2.csv", columns=("SpotPriceEUR",))
    assert is_unbroken(energinet, 1_681)
    smard = fetch("prices", "smard-prices-2024.csv", columns=("Dänemark 2",))
    both = energinet.rows.join(smard.rows, on="period_start")
    assert len(both) == 1_681
    assert (both[PRICE] - both[f"{PRICE}_right"]).abs().max() < 0.011


def test_nem12_solar_exports_by_day_in_market_time(fetch):
    table = fetch("readings", "nem12-solar.csv")
    assert is_unbroken(table, 31 * 288)
    hours = (table.rows.filter(pl.col("energy_kwh") > 0)["period_start"] // 3600 + 10) % 24
    assert hours.is_between(5, 19).all()


def test_nem12_quality_flags(fetch):
    table = fetch("readings", "nem12-quality-flags.csv")
    assert table.rows["estimated"].to_list() == [True] * 20 + [False] * 4 + [True] * 24


def test_the_wide_meter_file_is_consumption_in_standard_time(fetch):
    table = fetch("readings", "meter-wide-48-columns.csv", unit="kWh")
    assert is_unbroken(table, 366 * 48)
    assert table.rows["period_start"][0] == at("2013-11-30T14:00")
    assert "consumption" in table.warnings[0]


def test_heftcom_power_becomes_energy(fetch):
    table = fetch("readings", "heftcom-energy-data.csv", columns=("Wind_MW",), member="wind")
    assert is_unbroken(table, 5_856)
    assert table.rows["energy_kwh"][0] == 913.04 * 500

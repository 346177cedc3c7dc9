"""Real years against results that were calculated independently."""

import polars as pl
import pytest

COLUMNS = ("energy_kwh", "crps_kwh", "amount")
OTHER_RULES = ("crps-accuracy", "netting", "penalty", "point-accuracy", "probabilistic")


@pytest.mark.parametrize("name", ["cooperative", *(pytest.param(name, marks=pytest.mark.slow) for name in OTHER_RULES)])
def test_ten_wind_farms_are_paid_what_was_calculated_independently(name, real_data, fairwatt, tmp_path):
    folder = real_data / "wind-2013"
    config = [] if name == "cooperative" else ["--config", folder / "rules" / f"{name}.toml"]
    result = fairwatt("replay", folder, "--out", tmp_path, *config)
    assert result.code == 0, result.output
    assert "Readings estimated: 175" in " ".join(result.output.split())
    payments, periods = (pl.read_csv(tmp_path / f"{n}.csv", infer_schema_length=None) for n in ("payments", "periods"))
    whole = periods.with_columns(member=pl.lit("(cooperative)"), amount="income")
    frames = [frame.group_by("member").agg(pl.col(COLUMNS).sum()) for frame in (payments, whole)]
    totals = {member: figures for frame in frames for member, *figures in frame.rows()}
    for member, *expected in pl.read_csv(folder / "expected" / f"{name}.csv").rows():
        assert totals.pop(member) == pytest.approx(expected, rel=1e-6, abs=0.02), member
    assert not totals


def test_the_heftcom_park_earns_the_published_income_in_every_period(real_data, fairwatt, tmp_path):
    assert fairwatt("replay", real_data / "heftcom-2024", "--out", tmp_path).code == 0
    ours = pl.read_csv(tmp_path / "periods.csv", infer_schema_length=None)
    published = pl.read_csv(real_data / "heftcom-2024" / "expected" / "published-income.csv")
    assert ours["period_start"].to_list() == published["period_start"].to_list()
    assert (ours["income"] - published["income"]).abs().max() <= 0.01

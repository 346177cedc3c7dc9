"""What stopping at negative prices adds, on the HEFTCom park and at Germany's prices of 2024"""

import os
import shutil
import tempfile
from collections.abc import Iterator
from datetime import timedelta
from pathlib import Path

import polars as pl

import fairwatt
from fairwatt.files import ReadOptions, instant_text, read_table
from fairwatt.settings import Settings

CURTAILING = '\n[curtailment]\nenabled = true\nplants = "all"\n'
GERMAN = 'timezone = "Europe/Berlin"\nperiod_minutes = 60\n[sharing]\nrule = "netting"\n'
# The solar plants are in eastern Australia. Half a year and nine hours put their seasons and their noon in Germany's.
SOLAR_SHIFT = timedelta(days=182, hours=9)


def run() -> Iterator[str]:
    data = Path(os.environ.get("FAIRWATT_REAL_DATA", ""))
    if not (data / "heftcom-2024").is_dir():
        yield "Skipped: FAIRWATT_REAL_DATA does not name a folder with heftcom-2024"
        return
    with tempfile.TemporaryDirectory() as scratch:
        park = shutil.copytree(data / "heftcom-2024", Path(scratch, "park"), copy_function=shutil.copyfile)
        given = (park / "cooperative.toml").read_text().replace("pro_rata", "netting")  # Then nothing is retained.
        yield from _added("HEFTCom, team GEB's offers", park, given)
        yield from _added("Germany", _german_folder(data, Path(scratch)), GERMAN)


def _added(name: str, folder: Path, settings: str) -> Iterator[str]:
    totals = []
    for text in (settings, settings + CURTAILING):
        with tempfile.NamedTemporaryFile("w", suffix=".toml") as config:
            print(text, file=config, flush=True)
            payments = fairwatt.replay(folder, config=config.name).payments
        stopped = (pl.col("flags").str.contains("curtailed")).sum()
        sums = payments.group_by("member").agg(pl.col("amount").sum().cast(pl.Float64), pl.sum("energy_kwh"), stopped)
        totals.append(sums.sort("member").rows())
    for (member, before, all_kwh, _), (_, after, kwh, periods) in zip(*totals, strict=True):
        yield (
            f"{name}, {member}: {before:,.0f} becomes {after:,.0f} ({after - before:+,.0f}, "
            f"{after / before - 1:+.2%}); stopped in {periods:,} periods, "
            f"giving up {1 - kwh / all_kwh:.1%} of its output"
        )


def _german_folder(data: Path, folder: Path) -> Path:
    """The output is from elsewhere, and there are no imbalance prices, so errors are settled at the day-ahead price."""
    settings, options = (
        Settings(timezone="Europe/Berlin", period_minutes=60),
        ReadOptions(columns=("Deutschland/Luxemburg",)),
    )
    prices = read_table(
        "prices", data / "downloads" / "smard-prices-2024.csv", name="prices", settings=settings, options=options
    )
    spot, start = pl.col("day_ahead_per_mwh"), pl.col("period_start")
    hours = prices.rows.select(start, spot, up_per_mwh=spot, down_per_mwh=spot)
    hours.with_columns(instant_text(start)).write_csv(folder / "prices.csv")
    hours = hours.select(instant_text(start), hour=_hour_of_year(pl.from_epoch(start)))
    plants = {"wind": ("wind-2013", timedelta()), "solar": ("solar-weather", SOLAR_SHIFT)}
    readings = pl.concat(
        pl.read_csv(data / source / "readings.csv", try_parse_dates=True)
        .group_by(hour=_hour_of_year(start + shift))
        .agg(pl.sum("energy_kwh").round(3))
        .join(hours, "hour", "right")
        .select(start, pl.col("energy_kwh").fill_null(0), member=pl.lit(member))
        for member, (source, shift) in plants.items()
    )
    readings.write_csv(folder / "readings.csv")
    readings.rename({"energy_kwh": "forecast_kwh"}).write_csv(folder / "forecasts.csv")
    sizes = {
        member: pl.read_csv(data / source / "members.csv")["capacity_kw"].sum()
        for member, (source, _) in plants.items()
    }
    pl.DataFrame({"member": list(sizes), "capacity_kw": list(sizes.values())}).write_csv(folder / "members.csv")
    return folder


def _hour_of_year(time: pl.Expr) -> pl.Expr:
    return (time.dt.ordinal_day().cast(pl.Int64) - 1) % 365 * 24 + time.dt.hour()

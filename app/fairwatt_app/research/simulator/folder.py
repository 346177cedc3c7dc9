"""Writes a simulated cooperative as a replay folder, holding at most a day in memory."""

from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path

import numpy as np
import polars as pl

from fairwatt.files.table import PRICES
from fairwatt.files.writing import write_csv
from fairwatt.rules.periods import format_instant
from fairwatt_app.research.simulator.cooperative import Cooperative, Stretch
from fairwatt_app.research.simulator.replacing import replacing
from fairwatt_app.research.simulator.request import Request

ROWS_PER_BATCH = 1_000_000


def write_folder(folder: Path, request: Request) -> None:
    cooperative = Cooperative(members=request.members, calendar=request.calendar, seed=request.seed)
    ids = pl.Series(cooperative.members.ids)
    with replacing(folder) as draft:
        (draft / "cooperative.toml").write_bytes(request.settings_text().encode())
        write_csv(members_table(cooperative, battery=request.battery), draft / "members.csv")
        if request.battery:
            write_csv(pl.DataFrame([asdict(cooperative.battery)]), draft / "storage.csv")
        for periods in _batches(request):
            for name, rows in _series(cooperative.periods(periods), ids, offers=request.bidding == "given"):
                with (draft / name).open("ab") as file:
                    write_csv(rows, file, header=file.tell() == 0)


def _batches(request: Request) -> Iterator[range]:
    size = max(1, ROWS_PER_BATCH // request.members)
    for day in request.each_day:
        periods = request.calendar.periods_of(day)
        yield from (periods[first : first + size] for first in range(0, len(periods), size))


def members_table(cooperative: Cooperative, *, battery: bool) -> pl.DataFrame:
    members = cooperative.members
    rows = pl.DataFrame(
        {"member": members.ids, "capacity_kw": members.capacity_kw, "group": members.groups, "name": members.names}
    )
    device = pl.DataFrame([(cooperative.battery.member, 0.0, "storage", "Battery")], rows.schema, orient="row")
    return rows.vstack(device) if battery else rows


def _series(stretch: Stretch, ids: pl.Series, *, offers: bool) -> Iterator[tuple[str, pl.DataFrame]]:
    times = pl.DataFrame({"period_start": [format_instant(start) for start in stretch.period_starts.tolist()]})
    period, member = np.divmod(np.arange(stretch.energy_wh.size), len(ids))
    keys = pl.DataFrame({"member": ids.gather(member), "period_start": times.to_series().gather(period)})
    yield "forecasts.csv", keys.with_columns(forecast_kwh=stretch.forecast_kwh.ravel())
    yield "readings.csv", keys.with_columns(energy_kwh=stretch.energy_kwh.ravel()).filter(stretch.metered.ravel())
    prices = {name: getattr(stretch, name) for name in PRICES}
    yield "prices.csv", times.with_columns(**prices)
    if offers:
        yield "offers.csv", times.with_columns(offer_kwh=stretch.forecast_wh.sum(axis=1) / 1000)

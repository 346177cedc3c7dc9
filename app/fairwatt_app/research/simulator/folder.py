"""Writes a simulated cooperative as a replay folder, holding at most a day in memory."""

from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path

import numpy as np
import polars as pl

from fairwatt.files.table import PRICES
from fairwatt.files.writing import write_csv
from fairwatt.rules.arrays import Bools, Ints
from fairwatt.rules.periods import format_instant
from fairwatt_app.research.simulator.arrivals import Arrivals
from fairwatt_app.research.simulator.cooperative import Cooperative, Stretch
from fairwatt_app.research.simulator.replacing import replacing
from fairwatt_app.research.simulator.request import Request

ROWS_PER_BATCH = 1_000_000


def write_folder(folder: Path, request: Request) -> None:
    cooperative = Cooperative(members=request.members, calendar=request.calendar, seed=request.seed)
    ids = pl.Series(cooperative.members.ids)
    arrivals = Arrivals(cooperative, request.start, request.each_day[-1]) if request.late else None
    with replacing(folder) as draft:
        (draft / "cooperative.toml").write_bytes(request.settings_text().encode())
        write_csv(members_table(cooperative, battery=request.battery), draft / "members.csv")
        if request.battery:
            write_csv(pl.DataFrame([asdict(cooperative.battery)]), draft / "storage.csv")
        for periods in _batches(request):
            for name, rows in _series(cooperative.periods(periods), ids, arrivals, offers=request.bidding == "given"):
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


def _series(
    stretch: Stretch, ids: pl.Series, arrivals: Arrivals | None, *, offers: bool
) -> Iterator[tuple[str, pl.DataFrame]]:
    """Without `arrivals` everything is on time. With them, an overdue reading is one that has not yet come."""
    times = pl.DataFrame({"period_start": [format_instant(start) for start in stretch.period_starts.tolist()]})
    period, member = np.divmod(np.arange(stretch.energy_wh.size), len(ids))
    keys = pl.DataFrame({"member": ids.gather(member), "period_start": times.to_series().gather(period)})
    prices = times.with_columns(**{name: getattr(stretch, name) for name in PRICES})

    def readings(is_sent: Bools, energy_wh: Ints) -> pl.DataFrame:
        return keys.with_columns(energy_kwh=energy_wh.ravel() / 1000).filter(is_sent.ravel())

    yield "forecasts.csv", keys.with_columns(forecast_kwh=stretch.forecast_kwh.ravel())
    if arrivals is None:
        yield "readings.csv", readings(stretch.metered, stretch.energy_wh)
        yield "prices.csv", prices
    else:
        day = arrivals.cooperative.calendar.day_of(stretch.period_starts.item(0))
        come = (each for each in arrivals.readings(day, stretch) if not each.is_overdue)
        yield "readings.csv", _received({each.at: readings(each.is_sent, each.energy_wh) for each in come})
        published = arrivals.prices(day).items()
        yield "prices.csv", _received({at: prices.select("period_start", *names) for at, names in published})
    if offers:
        yield "offers.csv", times.with_columns(offer_kwh=stretch.forecast_wh.sum(axis=1) / 1000)


def _received(rows_by_instant: dict[int, pl.DataFrame]) -> pl.DataFrame:
    stamped = (rows.with_columns(received_at=pl.lit(format_instant(at))) for at, rows in rows_by_instant.items())
    rows = pl.concat(stamped, how="diagonal").sort("period_start", maintain_order=True)
    return rows.select(pl.exclude("received_at"), "received_at")

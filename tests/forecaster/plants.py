"""Made-up plants, whose output follows their weather by curves that the model does not know."""

from datetime import date

import numpy as np
import polars as pl
from scipy.signal import lfilter

from fairwatt.files import instant_text, write_csv
from tests.support.outside import instant

FIRST, START = date(2024, 3, 1), instant("2024-03-01")


def wandering(chance, shape, memory):
    return lfilter([(1 - memory**2) ** 0.5], [1, -memory], chance.normal(size=shape))


def wind_farms(count, days, seed=1):
    """Turbines of 100 kW that need more wind than most, and lose a third in a wake when it is from the east."""
    chance, hours = np.random.default_rng(seed), 24 * days
    speed = np.abs(8 + 3 * wandering(chance, hours, 0.95) + wandering(chance, (count, hours), 0.9))
    direction = np.broadcast_to(np.cumsum(chance.normal(0, 14, hours)) % 360, speed.shape)
    felt = speed + 1.2 * wandering(chance, speed.shape, 0.5)
    kwh = 100 * ((felt - 4) / 10).clip(0, 1) ** 2 * np.where(np.abs(direction - 90) < 45, 0.67, 1)
    columns = {"wind_speed_m_s": speed.round(2), "wind_direction_deg": direction.round(), "energy_kwh": kwh.round(1)}
    rows = {
        "member": np.repeat([f"farm{n}" for n in range(count)], hours),
        "period_start": np.tile(START + 3600 * np.arange(hours), count),
    }
    return pl.DataFrame(rows | {name: values.ravel() for name, values in columns.items()})


def write_folder(folder, rows, *, weather=None, readings=None, members=None, settings="period_minutes = 60\n"):
    folder.mkdir(exist_ok=True)
    (folder / "cooperative.toml").write_text(settings + '[tariff]\nrule = "feed_in"\nprice_per_mwh = 100\n')
    ids = rows["member"].unique(maintain_order=True)
    (folder / "members.csv").write_text(members or "member,capacity_kw\n" + "".join(f"{each},100\n" for each in ids))
    files = {
        "weather": rows.drop("energy_kwh") if weather is None else weather,
        "readings": rows.select("member", "period_start", "energy_kwh") if readings is None else readings,
    }
    for name, frame in files.items():
        (folder / f"{name}.csv").unlink(missing_ok=True)
        if len(frame):
            times = [
                instant_text(pl.col(n)) for n in ("period_start", "issued_at", "received_at") if n in frame.columns
            ]
            write_csv(frame.with_columns(times), folder / f"{name}.csv")
    return folder


def skill(forecasts, outcomes, capacity_kwh=100):
    """The mean pinball loss over 99 levels as a share of capacity, and how often the 80% interval holds the outcome."""
    both = forecasts.join(outcomes, on=["member", "period_start"]).drop_nulls("energy_kwh")
    names, levels = [name for name in forecasts.columns if name[0] == "q"], np.arange(1, 100)
    spread = np.array([np.interp(levels, [float(name[1:-4]) for name in names], row) for row in np.eye(len(names))])
    capacity = both.select(pl.lit(capacity_kwh) if isinstance(capacity_kwh, int) else capacity_kwh).to_numpy()
    errors = (both.select("energy_kwh").to_numpy() - both.select(names).to_numpy() @ spread) / capacity
    covered = both.select(pl.col("energy_kwh").is_between("q10_kwh", "q90_kwh").mean()).item()
    return np.maximum(levels / 100 * errors, (levels / 100 - 1) * errors).mean(), covered

"""Small seeded replay folders, with the arrays that they were written from."""

from dataclasses import dataclass, field
from datetime import UTC, date, datetime, timedelta

import numpy as np

FIRST_DAY = date(2024, 5, 1)
START = datetime(2024, 5, 1, tzinfo=UTC)


def day(number):
    return FIRST_DAY + timedelta(days=number)


def stamp(hours):
    return f"{START + timedelta(hours=hours):%Y-%m-%dT%H:%MZ}"


@dataclass
class Farms:
    """Hourly kWh, a row a period and a column a member. NaN is a row that was never sent."""

    capacity_kw: dict
    forecast: np.ndarray
    energy: np.ndarray
    prices: np.ndarray
    terms: dict = field(default_factory=dict)  # Of a member: its group, joined and left.
    quantile_senders: tuple = ()
    more: dict = field(default_factory=dict)  # Further lines of each file.

    def write(self, folder, settings="", order=None):
        folder.mkdir(parents=True, exist_ok=True)
        ids = order or list(self.capacity_kw)
        columns = {member: list(self.capacity_kw).index(member) for member in ids}
        cells = [(hour, member, column) for hour in range(len(self.prices)) for member, column in columns.items()]
        files = {
            "members": ["member,capacity_kw,group,joined,left"]
            + [f"{m},{self.capacity_kw[m]},{self.terms.get(m, 'wind,,')}" for m in ids],
            "forecasts": ["member,period_start,forecast_kwh,q10_kwh,q50_kwh,q90_kwh,issued_at"]
            + [self._forecast(m, h, self.forecast[h, c]) for h, m, c in cells if not np.isnan(self.forecast[h, c])],
            "readings": ["member,period_start,energy_kwh,quality,received_at"]
            + [f"{m},{stamp(h)},{self.energy[h, c]},," for h, m, c in cells if not np.isnan(self.energy[h, c])],
            "prices": ["period_start,day_ahead_per_mwh,up_per_mwh,down_per_mwh,received_at"]
            + [f"{stamp(h)},{s},{u},{d}," for h, (s, u, d) in enumerate(self.prices) if not np.isnan(s)],
        }
        for name in files.keys() | self.more.keys():
            (folder / f"{name}.csv").write_text("\n".join(files.get(name, []) + self.more.get(name, [])) + "\n")
        (folder / "cooperative.toml").write_text(f"period_minutes = 60\n{settings}")
        return folder

    def _forecast(self, member, hour, kwh):
        quantiles = np.minimum(kwh * np.array([0.6, 1, 1.3]), self.capacity_kw[member]).round(3)
        is_sent = member in self.quantile_senders and hour % 5
        return f"{member},{stamp(hour)},{kwh},{','.join(map(str, quantiles)) if is_sent else ',,'},"


def farms(days, capacity_kw=None, *, seed=0, **rest):
    capacity_kw = capacity_kw or {"a": 100, "b": 250, "c": 400, "d": 150}
    random, sizes, hours = np.random.default_rng(seed), np.array(list(capacity_kw.values())), days * 24
    wind = random.uniform(0.15, 0.75, (hours, 1))
    energy = sizes * np.clip(wind + random.normal(0, 0.06, (hours, len(sizes))), 0, 1)
    error = random.normal(0, 0.06, (hours, 1)) + random.normal(0, 0.04, energy.shape)
    spot = random.uniform(-5, 90, hours)
    prices = np.column_stack([spot, spot + random.uniform(0, 30, hours), spot - random.uniform(0, 30, hours)])
    return Farms(capacity_kw, (sizes * np.clip(wind + error, 0, 1)).round(3), energy.round(3), prices.round(2), **rest)

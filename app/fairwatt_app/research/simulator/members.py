"""Who is in a simulated cooperative."""

from dataclasses import dataclass

import numpy as np

from fairwatt.rules.arrays import Bools, Floats, Ints
from fairwatt_app.research.simulator.noise import Noise

REGIONS = 8
NEIGHBOURS = 3


@dataclass(frozen=True)
class Members:
    """The producers, in order of id: a third are solar, and they come first."""

    ids: list[str]
    names: list[str]
    groups: list[str]
    capacity_kw: Floats
    poor: Bools  # Which are poor forecasters.
    unforeseen: Floats  # The standard deviation of the weather that a member cannot foresee; all of it would be 1.
    region: Ints
    hub_height_m: Floats
    mean_speed_km_h: Floats

    @property
    def solar(self) -> slice:
        return slice(0, len(self.ids) // 3)

    @property
    def wind(self) -> slice:
        return slice(len(self.ids) // 3, len(self.ids))


@dataclass(frozen=True)
class Battery:
    """A row of `storage.csv`."""

    member: str
    capacity_kwh: float
    charge_kw: float
    discharge_kw: float
    min_kwh: float
    initial_kwh: float
    charge_efficiency: float = 0.95
    discharge_efficiency: float = 0.95
    cost_per_mwh: float = 5.0


def draw_members(count: int, noise: Noise) -> Members:
    sizes = {"solar": count // 3, "wind": count - count // 3}
    groups = [group for group, size in sizes.items() for _ in range(size)]
    number = np.concatenate([np.arange(1, size + 1) for size in sizes.values()])
    poor, digits = number % 3 == 0, len(str(sizes["wind"]))
    random = noise.generator("members")
    typical_kw = np.repeat([400, 800], list(sizes.values()))
    cloud_penalty = np.repeat([0.25, 0], list(sizes.values()))  # Clouds over one site are harder to foresee than wind.
    return Members(
        ids=[f"{group}-{n:0{digits}}" for group, n in zip(groups, number.tolist(), strict=True)],
        names=[_name(*member) for member in zip(groups, number.tolist(), poor.tolist(), strict=True)],
        groups=groups,
        capacity_kw=np.round(typical_kw * 3 ** random.uniform(-1, 1, count), -1),
        poor=poor,
        unforeseen=np.where(poor, 0.65, 0.35) + cloud_penalty + random.uniform(-0.06, 0.06, count),
        region=(number - 1) // NEIGHBOURS % REGIONS,
        hub_height_m=random.uniform(42, 85, count).round(),
        mean_speed_km_h=random.uniform(17, 20, count),
    )


def _name(group: str, number: int, poor: bool) -> str:
    return f"{'Solar park' if group == 'solar' else 'Wind turbine'} {number}{' (poor forecasts)' if poor else ''}"


def battery_for(members: Members) -> Battery:
    """A two-hour battery with a tenth of the producers' power."""
    power_kw = float(round(members.capacity_kw.sum() / 10))
    return Battery("battery", 2 * power_kw, power_kw, power_kw, min_kwh=power_kw / 5, initial_kwh=power_kw)

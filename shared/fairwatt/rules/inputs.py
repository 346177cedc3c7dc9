"""Which forecasts, readings, prices and offers are acceptable, and what stands in for a missing one."""

from enum import IntFlag

import numpy as np
from numpy.typing import ArrayLike

from fairwatt.rules.arrays import Bools, Floats, Ints, Numbers, group_total, ratio
from fairwatt.settings.pay import STRONG_PRICE_PER_MWH

READING_LIMIT = 1.25
MAX_CAPACITY_KW = 1e8
MAX_ENERGY_KWH = 1e9


class Flag(IntFlag):
    """What was unusual about a member's inputs in one period."""

    NO_FORECAST = 1
    QUANTILES_SORTED = 2
    NO_READING = 4
    ESTIMATED = 8  # By us for want of a reading, or by the reading's sender.
    NEGATIVE_READING = 16
    HOUSE_FORECAST = 32
    CURTAILED = 64  # It was told to stop.


def to_wh(energy_kwh: ArrayLike) -> Ints:
    """Finite kWh as whole Wh. Absurd sizes are capped, at a size that every check still refuses."""
    capped = np.minimum(np.maximum(energy_kwh, -2 * MAX_ENERGY_KWH), 2 * MAX_ENERGY_KWH)
    whole: Ints = np.rint(capped * 1000).astype(np.int64)
    return whole


def forecast_is_possible(*, energy_wh: Numbers, capacity_wh: Floats) -> Bools:
    """From zero to the capacity, which is taken to the nearest Wh as the forecast was."""
    return (energy_wh >= 0) & (energy_wh <= capacity_wh + 0.5)


def reading_is_possible(*, energy_wh: Numbers, capacity_wh: Floats) -> Bools:
    """A reading above 1.25 times the capacity is a probable unit mistake."""
    return energy_wh <= READING_LIMIT * capacity_wh + 0.5


def price_is_possible(price_per_mwh: float, limit_per_mwh: int = STRONG_PRICE_PER_MWH) -> bool:
    return abs(price_per_mwh) <= limit_per_mwh


def largest_offer_kwh(*, capacity_kw: float, storage_kw: float, hours: float) -> float:
    """Either side of zero. More than this is a probable unit mistake."""
    return READING_LIMIT * (capacity_kw + storage_kw) * hours


def storage_reading_problem(
    *, flow_kwh: float, stored_kwh: float, capacity_kwh: float, power_kw: float, hours: float
) -> str | None:
    if not 0 <= stored_kwh <= READING_LIMIT * capacity_kwh:
        return f"stored_kwh must be from 0 to the device's {capacity_kwh:,} kWh; check the unit"
    if abs(flow_kwh) > READING_LIMIT * power_kw * hours:
        return f"a flow of {flow_kwh:,.6g} kWh is more than {power_kw:,} kW moves in one period; check the unit"
    return None


def impossible_forecast(*, energy_wh: float, capacity_wh: float) -> str:
    if energy_wh < 0:
        return f"the forecast of {energy_wh / 1000:,.3f} kWh is below zero"
    return (
        f"the forecast of {energy_wh / 1000:,.3f} kWh is above the {capacity_wh / 1000:,.3f} kWh "
        "that the member's capacity allows in one period; send kWh per period"
    )


def impossible_reading(*, energy_wh: float, capacity_wh: float) -> str:
    return (
        f"the reading of {energy_wh / 1000:,.3f} kWh is above {READING_LIMIT} times the "
        f"{capacity_wh / 1000:,.3f} kWh that the member's capacity allows in one period; check the unit"
    )


def fill_missing_readings(*, energy_wh: Ints, has_reading: Bools, capacity_wh: Floats, group: Ints) -> Ints:
    """A missing reading is the member's capacity times the load factor of its group's metered members.

    >>> fill_missing_readings(energy_wh=np.array([30, 0, 0]), has_reading=np.array([True, False, False]),
    ...                       capacity_wh=np.array([100.0, 50, 50]), group=np.array([0, 0, 1]))
    array([30, 15,  0])
    """
    if has_reading.all():
        return energy_wh
    metered_wh = group_total(energy_wh * has_reading, group)
    metered_capacity_wh = group_total(capacity_wh * has_reading, group)
    estimate_wh = np.rint(ratio(capacity_wh * metered_wh, metered_capacity_wh)).astype(np.int64)
    return np.where(has_reading, energy_wh, estimate_wh)

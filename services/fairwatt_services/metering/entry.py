"""Checks readings and prices, and enters them on a sheet. Each function returns its reasons, by row."""

import numpy as np

from fairwatt.events.closed import DeviceReading, PeriodPrices
from fairwatt.events.inputs import PricesSent, ReadingSent, ReadingsSent
from fairwatt.rules.inputs import (
    Flag,
    impossible_reading,
    price_is_possible,
    reading_is_possible,
    storage_reading_problem,
    to_wh,
)
from fairwatt.runtime.rosters import Roster
from fairwatt.runtime.verdicts import Verdicts
from fairwatt.settings.pay import MAX_PRICE_PER_MWH
from fairwatt_services.metering.sheet import Sheet

ESTIMATED, NEGATIVE = int(Flag.ESTIMATED), int(Flag.NEGATIVE_READING)


def enter_readings(sent: ReadingsSent, sheet: Sheet, roster: Roster) -> dict[int, str]:
    verdicts = Verdicts(sent.members, roster)
    energy_wh = to_wh(verdicts.finite(np.array(sent.energy_kwh, np.float64), "energy_kwh"))
    estimated = np.array(sent.estimated) if sent.estimated else np.zeros(len(energy_wh), np.bool_)
    for row, stored_kwh in enumerate(sent.stored_kwh or ()):
        if stored_kwh is not None and verdicts.accepted[row]:
            verdicts.accepted[row] = False
            if problem := _device_problem(sent.members[row], sent.energy_kwh[row], stored_kwh, roster):
                verdicts.reasons[row] = problem
            else:
                sheet.devices[sent.members[row]] = DeviceReading(
                    flow_wh=int(energy_wh[row]),
                    stored_wh=int(to_wh(stored_kwh)),
                    estimated=bool(estimated[row]),
                )
    capacity_wh = verdicts.capacity_wh
    if roster.devices:
        verdicts.require(capacity_wh > 0, "the member produces nothing; a storage reading needs stored_kwh too")
    verdicts.require(
        reading_is_possible(energy_wh=energy_wh, capacity_wh=capacity_wh),
        lambda row: impossible_reading(energy_wh=energy_wh[row], capacity_wh=capacity_wh[row]),
    )
    taken = verdicts.last_accepted()
    rows, energy_wh = verdicts.rows[taken], energy_wh[taken]
    sheet.energy_wh[rows] = np.maximum(energy_wh, 0)
    sheet.flags[rows] = estimated[taken] * ESTIMATED | (energy_wh < 0) * NEGATIVE
    return verdicts.reasons


def enter_reading(sent: ReadingSent, sheet: Sheet, roster: Roster) -> dict[int, str]:
    """A reading that is plainly acceptable skips the cost of making columns of one row."""
    row, energy_wh = roster.members.row_of.get(sent.member), sent.energy_kwh * 1000
    if row is None or sent.stored_kwh is not None or not 0 <= energy_wh < roster.members.capacity_wh[row]:
        return enter_readings(sent.as_columns(), sheet, roster)
    sheet.energy_wh[row], sheet.flags[row] = round(energy_wh), sent.estimated * ESTIMATED
    return {}


def enter_prices(sent: PricesSent, sheet: Sheet) -> dict[int, str]:
    prices = {name: price for name in PeriodPrices.model_fields if (price := getattr(sent, name)) is not None}
    for name, price in prices.items():
        if not price_is_possible(price):
            return {0: f"{name} must be a number within {MAX_PRICE_PER_MWH:,} of zero; check the unit"}
    sheet.prices = sheet.prices.model_copy(update=prices)
    return {} if prices else {0: "it has no price"}


def _device_problem(member: str, flow_kwh: float, stored_kwh: float, roster: Roster) -> str | None:
    device = roster.devices.get(member)
    if device is None:
        return f"'{member}' has no storage on {roster.day}; leave stored_kwh out of a producer's reading"
    return storage_reading_problem(
        flow_kwh=flow_kwh,
        stored_kwh=stored_kwh,
        capacity_kwh=device.capacity_kwh,
        power_kw=max(device.charge_kw, device.discharge_kw),
        hours=roster.calendar.hours,
    )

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
from fairwatt.rules.late_data import FETCHED_AFTER_ENTERED
from fairwatt.runtime.rosters import Roster
from fairwatt.runtime.verdicts import Verdicts, plainly_possible
from fairwatt.settings.pay import price_limit_per_mwh
from fairwatt_services.metering.precedence import prevailing, prevailing_prices, take_device_reading, turns
from fairwatt_services.metering.sheet import Sheet

ESTIMATED, NEGATIVE, NO_READING = int(Flag.ESTIMATED), int(Flag.NEGATIVE_READING), int(Flag.NO_READING)
PRICES = tuple(PeriodPrices.model_fields)
NO_PRODUCER = "the member has neither capacity nor storage on that day"
NO_PRODUCER_IN_VERSION_1 = "the member produces nothing; a storage reading needs stored_kwh too"


def enter_readings(sent: ReadingsSent, sheet: Sheet, roster: Roster) -> dict[int, str]:
    """Actual readings from a meter or an operator replace anything, so the usual input needs no precedence."""
    is_final = not (sent.stored_kwh or any(sent.estimated or ()) or "member" in (sent.sent_by or ()))
    if not is_final or (plain := plainly_possible(sent.members, sent.energy_kwh, roster.members)) is None:
        return _enter_each(sent, sheet, roster)
    rows, energy_wh = plain
    sheet.energy_wh[rows], sheet.flags[rows] = energy_wh, 0
    if sheet.from_member is not None:
        sheet.from_member[rows] = 0
    return {}


def _enter_each(sent: ReadingsSent, sheet: Sheet, roster: Roster) -> dict[int, str]:
    verdicts, count = Verdicts(sent.members, roster), len(sent.members)
    energy_wh = to_wh(verdicts.finite(np.array(sent.energy_kwh, np.float64), "energy_kwh"))
    estimated = np.array(sent.estimated) if sent.estimated else np.zeros(count, np.bool_)
    from_member = np.array([by == "member" for by in sent.sent_by]) if sent.sent_by else np.zeros(count, np.bool_)
    for row, stored_kwh in _device_rows(sent, verdicts, roster):
        verdicts.accepted[row] = False
        if problem := _device_problem(sent.members[row], sent.energy_kwh[row], stored_kwh, roster):
            verdicts.reasons[row] = problem
            continue
        stored_wh = None if stored_kwh is None else int(to_wh(stored_kwh))
        reading = DeviceReading(flow_wh=int(energy_wh[row]), stored_wh=stored_wh, estimated=bool(estimated[row]))
        if problem := take_device_reading(sent.members[row], reading, bool(from_member[row]), sheet, roster):
            verdicts.reasons[row] = problem
    capacity_wh = verdicts.capacity_wh
    if roster.devices:
        verdicts.require(capacity_wh > 0, NO_PRODUCER if roster.rules_version > 1 else NO_PRODUCER_IN_VERSION_1)
    verdicts.require(
        reading_is_possible(energy_wh=energy_wh, capacity_wh=capacity_wh),
        lambda row: impossible_reading(energy_wh=energy_wh[row], capacity_wh=capacity_wh[row]),
    )
    for turn in turns(verdicts) if roster.rules_version > 1 else [verdicts.last_accepted()]:
        taken = turn if roster.rules_version == 1 else prevailing(turn, estimated, from_member, sheet, verdicts)
        rows, taken_wh = verdicts.rows[taken], energy_wh[taken]
        sheet.energy_wh[rows] = np.maximum(taken_wh, 0)
        sheet.flags[rows] = estimated[taken] * ESTIMATED | (taken_wh < 0) * NEGATIVE
    return verdicts.reasons


def enter_reading(sent: ReadingSent, sheet: Sheet, roster: Roster) -> dict[int, str]:
    """A first reading that is plainly acceptable skips the cost of making columns of one row."""
    members, flags, energy_wh = roster.members, sheet.flags, sent.energy_kwh * 1000
    row = members.row_of.get(sent.member)
    if row is None or sent.stored_kwh is not None or not 0 <= energy_wh < members.capacity_wh.item(row):
        return enter_readings(sent.as_columns(), sheet, roster)
    if sent.sent_by == "member" or not flags.item(row) & NO_READING:
        return enter_readings(sent.as_columns(), sheet, roster)
    sheet.energy_wh[row], flags[row] = round(energy_wh), sent.estimated * ESTIMATED
    return {}


def enter_prices(sent: PricesSent, sheet: Sheet, roster: Roster) -> dict[int, str]:
    prices = {name: price for name in PRICES if (price := getattr(sent, name)) is not None}
    if not prices:
        return {0: "it has no price"}
    limit = price_limit_per_mwh(roster.settings.currency, roster.rules_version)
    for name, price in prices.items():
        if not price_is_possible(price, limit):
            return {0: f"{name} must be a number within {limit:,} of zero; check the unit"}
    if not (prices := prevailing_prices(prices, sent.fetched, sheet)):
        return {0: FETCHED_AFTER_ENTERED}
    sheet.prices = sheet.prices.model_copy(update=prices)
    return {}


def _device_rows(sent: ReadingsSent, verdicts: Verdicts, roster: Roster) -> list[tuple[int, float | None]]:
    """The rows that are about storage, with their charge. From rules version 2, storage alone need not give one."""
    rows: dict[int, float | None] = {row: kwh for row, kwh in enumerate(sent.stored_kwh or ()) if kwh is not None}
    if roster.devices and roster.rules_version > 1:
        idle = np.flatnonzero(verdicts.capacity_wh == 0).tolist()
        rows = dict.fromkeys(row for row in idle if sent.members[row] in roster.devices) | rows
    return [(row, rows[row]) for row in sorted(rows) if verdicts.accepted[row]]


def _device_problem(member: str, flow_kwh: float, stored_kwh: float | None, roster: Roster) -> str | None:
    device = roster.devices.get(member)
    if device is None:
        return f"'{member}' has no storage on {roster.day}; leave stored_kwh out of a producer's reading"
    return storage_reading_problem(
        flow_kwh=flow_kwh,
        stored_kwh=0 if stored_kwh is None else stored_kwh,
        capacity_kwh=device.capacity_kwh,
        power_kw=max(device.charge_kw, device.discharge_kw),
        hours=roster.calendar.hours,
    )

"""Which of two values for the same thing stands. Of two readings under rules version 1, it is always the later."""

from collections.abc import Iterator

import numpy as np

from fairwatt.events.closed import DeviceReading
from fairwatt.rules.arrays import Bools, Ints
from fairwatt.rules.inputs import Flag
from fairwatt.rules.late_data import is_actual, why_overruled
from fairwatt.runtime.rosters import Roster
from fairwatt.runtime.verdicts import Verdicts
from fairwatt_services.metering.sheet import Sheet


def turns(verdicts: Verdicts) -> Iterator[Ints]:
    """The accepted rows of an input, in batches that name each member once and keep each member's rows in order."""
    taken = np.flatnonzero(verdicts.accepted)
    rows = verdicts.rows[taken]
    if (rows[1:] > rows[:-1]).all():
        yield taken
        return
    order = np.argsort(rows, kind="stable")
    turn = np.arange(len(rows)) - np.searchsorted(rows[order], rows[order])
    yield from np.split(taken[order][np.argsort(turn, kind="stable")], np.cumsum(np.bincount(turn))[:-1])


def prevailing(turn: Ints, estimated: Bools, from_member: Bools, sheet: Sheet, verdicts: Verdicts) -> Ints:
    """Those of these rows of an input that may replace what the sheet holds. The others are rejected."""
    if sheet.from_member is None and not (estimated.any() or from_member.any()):
        return turn
    if sheet.from_member is None:
        sheet.from_member = np.zeros(len(sheet.flags), np.int64)
    rows = verdicts.rows[turn]
    flags = sheet.flags[rows]
    has_reading = (flags & int(Flag.NO_READING) == 0) & (verdicts.capacity_wh[turn] > 0)
    reasons = why_overruled(
        estimated=estimated[turn],
        from_member=from_member[turn],
        has_actual=has_reading & is_actual(flags),
        has_official=has_reading & (sheet.from_member[rows] == 0),
    )
    verdicts.reasons |= {turn.item(place): reason for place, reason in reasons.items()}
    taken = np.delete(turn, list(reasons))
    sheet.from_member[verdicts.rows[taken]] = from_member[taken]
    return taken


def take_device_reading(member: str, new: DeviceReading, from_member: bool, sheet: Sheet, roster: Roster) -> str | None:
    """Enters it, or says why the one before stands."""
    if (old := sheet.devices.get(member)) and roster.rules_version > 1:
        reasons = why_overruled(
            estimated=np.array([new.estimated]),
            from_member=np.array([from_member]),
            has_actual=np.array([not old.estimated]),
            has_official=np.array([member not in sheet.devices_from_member]),
        )
        if reasons:
            return reasons[0]
    sheet.devices[member] = new
    (sheet.devices_from_member.add if from_member else sheet.devices_from_member.discard)(member)
    return None


def prevailing_prices(prices: dict[str, float], is_fetched: bool, sheet: Sheet) -> dict[str, float]:
    """Those that are to be entered. A feed may still fill in the prices that a person left out."""
    if not is_fetched:
        sheet.fetched_prices -= prices.keys()
        return prices
    free = {name for name in prices if getattr(sheet.prices, name) is None or name in sheet.fetched_prices}
    sheet.fetched_prices |= free
    return {name: price for name, price in prices.items() if name in free}

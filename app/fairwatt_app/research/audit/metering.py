"""The books as they would be if one member curtailed its output, or withheld its readings."""

from dataclasses import replace

import numpy as np

from fairwatt.rules.arrays import Floats, Ints
from fairwatt.rules.curtailment import estimating_groups
from fairwatt.rules.inputs import Flag, fill_missing_readings
from fairwatt.rules.weights import weights_wh
from fairwatt_app.research.replayed.books import Books


def curtailed(books: Books, member: int, limit_wh: Ints) -> Books:
    """Lower readings lower the member's weight, and the estimates for its group's missing readings."""
    versions = books.versions
    final_wh, known_wh = books.energy_wh.copy(), versions.energy_wh.copy()
    final_wh[:, member] = np.minimum(final_wh[:, member], limit_wh)
    known_wh[:, member] = np.minimum(known_wh[:, member], limit_wh[versions.period])
    _estimate_again(books, final_wh, flags=books.flags, period=np.arange(len(final_wh)))
    _estimate_again(books, known_wh, flags=versions.flags, period=versions.period)
    changed = replace(books, energy_wh=final_wh, versions=replace(versions, energy_wh=known_wh))
    return replace(changed, weight_wh=_weights_wh(books, changed, member))


def withheld(books: Books, member: int) -> Books:
    """No history or weight ever knows the member's readings, but in the end it is paid on them."""
    versions = books.versions
    known_wh, flags = versions.energy_wh.copy(), versions.flags.copy()
    flags[:, member] = (books.capacity_wh[versions.period, member] > 0) * int(Flag.NO_READING | Flag.ESTIMATED)
    flags[:, member] |= versions.flags[:, member] & int(Flag.CURTAILED)
    _estimate_again(books, known_wh, flags=flags, period=versions.period)
    changed = replace(books, versions=replace(versions, energy_wh=known_wh, flags=flags))
    return replace(changed, weight_wh=_weights_wh(books, changed, member))


def _estimate_again(books: Books, energy_wh: Ints, *, flags: Ints, period: Ints) -> None:
    has_reading = flags & int(Flag.NO_READING) == 0
    rows = np.flatnonzero(~has_reading.all(axis=1))
    energy_wh[rows] = fill_missing_readings(
        energy_wh=energy_wh[rows],
        has_reading=has_reading[rows],
        capacity_wh=books.capacity_wh[period[rows]],
        group=estimating_groups(books.group, flags[rows]),
    )


def _weights_wh(books: Books, changed: Books, member: int) -> Floats:
    """From rules version 2 the member's readings also move the weights of those who have too few of their own."""
    weight_wh, mean_wh = books.weight_wh.copy(), books.mean_readings_wh.copy()
    mean_wh[:, [member]] = changed.mean_readings_of_wh([member])
    for (rows, past), today_wh in zip(books.timeline.windows, mean_wh, strict=True):
        capacity_wh = books.capacity_wh[rows.start]
        if books.day[rows.start] < books.rules_2_from:
            weight_wh[rows, member] = today_wh[member] if capacity_wh[member] else -1
        elif past.stop > past.start:
            weight_wh[rows] = weights_wh(mean_wh=today_wh, capacity_wh=capacity_wh, group=books.group)
    return weight_wh

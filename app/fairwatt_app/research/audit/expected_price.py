"""Which way a member would shade its forecast, from the prices that it could know at the gate."""

import numpy as np

from fairwatt.rules.arrays import Floats
from fairwatt.rules.periods import Calendar
from fairwatt_app.research.replayed.books import Books
from fairwatt_services.bidding.market import unit_costs


def favoured_side(books: Books) -> Floats:
    """For each period, 1 if a surplus is expected to cost more than a shortfall, -1 if less, and otherwise 0.

    A rolling gate expects the last priced period again. A day-ahead gate expects the mean of that time of day over
    the history window.
    """
    calendar, periods = Calendar.of(books.settings), books.period_start
    surplus, shortfall = np.nan_to_num(unit_costs(books.prices)[..., 0])
    gap = (surplus - shortfall) * books.settings.tariff.needs_imbalance_prices
    if calendar.gate_minutes_before is not None:
        known = periods.searchsorted([calendar.last_priced_by(calendar.gate_of(p)) for p in periods.tolist()], "right")
        last: Floats = np.concatenate([[0], gap])[known]
        return np.sign(last.round(6))
    expected, slots = np.zeros(len(periods)), periods % 86_400 // calendar.step
    for today, past in books.timeline.windows:
        is_known = periods[past] <= calendar.last_priced_by(calendar.gate_of(periods.item(today.start)))
        sums = np.bincount(slots[past], gap[past] * is_known, minlength=86_400 // calendar.step)
        expected[today] = sums[slots[today]]
    return np.sign(expected.round(6))

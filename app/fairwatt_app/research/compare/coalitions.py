"""What groups of members would earn as cooperatives of their own, and how many of them there is time to try."""

import numpy as np

from fairwatt.rules.arrays import Bools, Floats
from fairwatt.rules.core import CoreCheck, check_exactly, search
from fairwatt.rules.plants import Plant
from fairwatt.rules.tariffs import needs_crps
from fairwatt_app.research.replayed.books import ROUNDING_MICROS, Books

MAX_EXACT = 20

# Work is counted in periods of one group. A year of hours allows 16 members under the tariff in force.
ACTIVE_WORK, OTHER_WORK, SEARCH_WORK = 6e8, 1.5e8, 1e7
CRPS_COST, MEMBERS_PER_COST = 15, 50
FEWEST_TRIED, MOST_TRIED = 64, 2000
CELLS_AT_ONCE = 1_000_000


class CoalitionIncome:
    """A group sells the sum of its forecasts, with no storage. Coalitions have a column for each producer."""

    def __init__(self, books: Books, alone_micros: Floats) -> None:
        self._books, self._alone_micros = books, alone_micros
        self._columns = [
            table[:, books.producers].astype(np.float64)
            for table in (books.forecast_wh, books.energy_wh, books.capacity_wh)
        ]
        self._known_wh = None
        if needs_crps(books.settings.tariff):
            self._known_wh = books.versions.energy_wh[:, books.producers].astype(np.float64)

    def __call__(self, coalitions: Bools) -> Floats:
        largest = self._columns[0] if self._known_wh is None else self._known_wh
        worth, size = np.empty(len(coalitions)), max(CELLS_AT_ONCE // max(largest.shape), 1)
        for start in range(0, len(coalitions), size):
            worth[start : start + size] = self._of(coalitions[start : start + size].T.astype(np.float64))
        # One member is scored on the distribution that it sent, as it is in the tables.
        is_single = coalitions.sum(axis=1) == 1
        worth[is_single] = self._alone_micros[coalitions[is_single].argmax(axis=1)]
        return worth

    def _of(self, weights: Floats) -> Floats:
        books = self._books
        forecast_wh, energy_wh, capacity_wh = (column @ weights for column in self._columns)
        plant = Plant(forecast_wh=forecast_wh, offer_wh=forecast_wh, energy_wh=energy_wh, capacity_wh=capacity_wh)
        crps_wh = None
        if self._known_wh is not None:
            belongs = np.zeros((len(books.members), weights.shape[1]))
            belongs[books.producers] = weights
            known = plant.as_known(books.timeline, self._known_wh @ weights)
            crps_wh = plant.rolling_crps_wh(books.settings, books.timeline, known, well_metered=books.coverage(belongs))
        worth: Floats = plant.income_micros(books.settings, books.prices, crps_wh).sum(axis=0)
        return worth


def check_core(books: Books, paid: list[Floats], *, alone: Floats, is_active: bool, exact: bool) -> list[CoreCheck]:
    """Checks each allocation against the core. The results name members by their index in `books.producers`."""
    producers, periods = books.producers, len(books.day)
    allocations, alone = [each[producers] for each in paid], alone[producers]
    worth, slack = CoalitionIncome(books, alone), ROUNDING_MICROS * periods + 1e-12 * float(np.abs(alone).sum())
    cost = periods * (CRPS_COST if needs_crps(books.settings.tariff) else 1)
    is_quick = len(producers) <= 16 and 2 ** len(producers) * cost <= (ACTIVE_WORK if is_active else OTHER_WORK)
    if is_quick or (exact and len(producers) <= MAX_EXACT):
        return check_exactly(worth, allocations, slack=slack)
    work = SEARCH_WORK * (4 if is_active else 1) / (cost + max(periods, 50) * len(producers) / MEMBERS_PER_COST)
    budget, group = int(np.clip(work, FEWEST_TRIED, MOST_TRIED)), books.group[producers]
    starts = group == np.unique(group)[:, None]
    return [search(worth, each, alone=alone, starts=starts, budget=budget, slack=slack) for each in allocations]

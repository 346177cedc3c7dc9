"""What the scheduler has decided and seen, period by period."""

from dataclasses import replace
from functools import lru_cache, partial

import numpy as np

from fairwatt.errors import BooksError
from fairwatt.events.storage import DispatchIssued, PositionMetered
from fairwatt.rules.arrays import Floats, Ints
from fairwatt.rules.devices import Store, planning_cost_per_mwh
from fairwatt.runtime.rosters import Roster
from fairwatt.runtime.state.shelves import Shelf, State

SHELF = "schedule"
SOLD, FLOW, FAILED = range(3)


class Schedule:
    def __init__(self, state: State) -> None:
        self._state, self.cursors = state, state.shelf(SHELF)
        self.of, self.stores = lru_cache(maxsize=16)(self._shelf_of), lru_cache(maxsize=16)(_stores_of)

    def _shelf_of(self, roster: Roster) -> Shelf:
        return self._state.shelf(SHELF, roster.day)

    def retire(self, roster: Roster) -> None:
        self._state.retire(SHELF, before=roster.day)

    def dispatch(self, period: int, roster: Roster) -> DispatchIssued:
        return self.of(roster).need(f"{period}/dispatch", DispatchIssued)

    def first_position(self, period: int, roster: Roster) -> PositionMetered:
        """Only kept for days with devices."""
        return self.of(roster).need(f"{period}/position", PositionMetered)

    def plans(self, roster: Roster) -> tuple[Floats, Ints]:
        """The day's bid table, and SOLD, FLOW and FAILED for each device. Periods are the last axis of both."""
        bids, plans = self.of(roster).array("bids"), self.of(roster).array("plans")
        if bids is None or plans is None:
            raise BooksError(f"the state lacks the storage plans of {roster.day}; run `fairwatt rebuild`")
        return bids, plans

    def add_plans(self, first: int, roster: Roster, bids: Floats, plans: Ints) -> None:
        """Gates come in order, so each adds its periods at the end."""
        if first != roster.periods[0]:
            earlier_bids, earlier_plans = self.plans(roster)
            bids, plans = np.concatenate([earlier_bids, bids], -1), np.concatenate([earlier_plans, plans], -1)
        self.of(roster).put("bids", bids)
        self.of(roster).put("plans", plans)


def _stores_of(roster: Roster) -> dict[str, Store]:
    """The day's devices as planners see them, in order of member id."""
    stores = {member: Store.of(device, roster.calendar.hours) for member, device in sorted(roster.devices.items())}
    cost_of = partial(planning_cost_per_mwh, share=roster.settings.storage.share, rules_version=roster.rules_version)
    return {member: replace(store, cost_per_mwh=cost_of(store.cost_per_mwh)) for member, store in stores.items()}

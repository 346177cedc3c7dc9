"""The error history of the cooperative without each member, which the two CRPS tariffs need."""

from datetime import date

import numpy as np

from fairwatt.rules.arrays import Floats, Ints, Singles
from fairwatt.rules.history import ErrorHistory, history_days
from fairwatt.rules.plants import Plant
from fairwatt.rules.tariffs import needs_crps
from fairwatt.runtime.rosters import Roster
from fairwatt.runtime.state.shelves import State
from fairwatt_services.membership.observations import shelf_name

SHELF, WHOLE = "without", "cooperative"


class Histories:
    """Each method records the day's errors, and gives the CRPS if the tariff needs it.

    On a day without a member, the cooperative's own errors are the errors without it. They also
    stand in for days under another tariff, when nothing is kept for each member.
    """

    def __init__(self, state: State, roster: Roster) -> None:
        self._state, self._roster, self._settings = state, roster, roster.settings
        self._name = shelf_name(SHELF, roster)
        self._today, self._is_needed = state.shelf(self._name, roster.day), needs_crps(roster.settings.tariff)

    def score_cooperative(self, whole: Plant) -> Floats | None:
        self._today.put(WHOLE, whole.errors(self._settings).T)
        self._state.retire(self._name, before=history_days(self._roster.day, self._settings.history)[0])
        if not self._is_needed:
            return None
        return whole.day_crps_wh(self._settings, ErrorHistory([errors for _, errors in self._past()], members=1))

    def score_without_each(self, chunk: int, rest: Plant) -> Floats | None:
        slots, whole = self._roster.members.chunks[chunk].slots, self._today.array(WHOLE)
        if not self._is_needed or whole is None or not len(slots):
            return np.zeros(rest.energy_wh.shape) if self._is_needed else None
        errors = whole.repeat(slots[-1] + 1, axis=0)
        errors[slots] = rest.errors(self._settings).T
        self._today.put(str(chunk), errors)
        parts = [self._rows(day, chunk, slots, own) for day, own in self._past()]
        return rest.day_crps_wh(self._settings, ErrorHistory(parts, members=len(slots)))

    def _past(self) -> list[tuple[date, Singles]]:
        days = history_days(self._roster.day, self._settings.history)
        found = ((day, self._state.shelf(self._name, day).array(WHOLE)) for day in days)
        return [(day, errors) for day, errors in found if errors is not None]

    def _rows(self, day: date, chunk: int, slots: Ints, whole: Singles) -> Singles:
        kept = self._state.shelf(self._name, day).array(str(chunk))
        if kept is None:
            return np.broadcast_to(whole, (len(slots), whole.shape[1]))
        if slots[-1] >= len(kept):
            return np.concatenate([kept, whole])[np.minimum(slots, len(kept))]
        return kept if len(slots) == len(kept) else kept[slots]

"""Every payment of a day that a ranking may need, and the day as it was known at a given time."""

import numpy as np

from fairwatt.events.base import Model
from fairwatt.events.columns import FloatColumn, IntColumn
from fairwatt.events.payments import PaymentsPosted
from fairwatt.rules.late_data import is_actual
from fairwatt.rules.plants import Plant
from fairwatt.rules.ranking import period_sum
from fairwatt.rules.tariffs import Prices
from fairwatt.runtime.revisions import RevisedValues
from fairwatt.runtime.rosters import Roster
from fairwatt.runtime.state.shelves import State
from fairwatt_services.membership.observations import ChunkDay, plant_and_prices, totals_of

SHELF = "settled"
REVISION, WELL_METERED, TOTALS = 0, 1, slice(2, None)


class Listed(Model):
    """The members that one chunk of one revision lists. `rows` is None if that is all of them."""

    rows: IntColumn | None
    forecast_wh: IntColumn
    energy_wh: IntColumn
    flags: IntColumn
    crps_wh: FloatColumn | None  # The forecasts', and then their climatologies'.


class Settlements:
    def __init__(self, state: State) -> None:
        self._state, self._headers = state, RevisedValues(state, SHELF)

    def add(self, posted: PaymentsPosted, roster: Roster) -> None:
        index, facts, members = roster.periods.index(posted.period_start), posted.facts, roster.members
        if posted.summary:
            position = posted.summary.scored.position
            values = [posted.revision, position.well_metered, *totals_of(position)]
            self._headers.add(roster.day, index, made_at=posted.made_at, values=values)
        if not posted.members:
            return
        is_whole = len(posted.members) == len(members.chunks[posted.chunk].members)
        climatology_wh = facts.climatology_crps_wh
        listed = Listed(
            rows=None if is_whole else members.rows(posted.members) - members.rows_of_chunk[posted.chunk].start,
            forecast_wh=facts.forecast_wh,
            energy_wh=facts.energy_wh,
            flags=facts.flags,
            crps_wh=None if climatology_wh is None else np.concatenate([facts.crps_wh, climatology_wh]),
        )
        self._state.shelf(SHELF, roster.day).put(f"{index}/{posted.revision}/{posted.chunk}", listed)

    def known(self, roster: Roster, at: int) -> "KnownDay | None":
        """The periods that were priced and well metered at an instant, or None if there were none."""
        indices, values = self._headers.known(roster.day.toordinal(), at) or (np.empty(0, int), np.empty(0))
        latest = dict(zip(indices.tolist(), values, strict=True))
        usable = {index: latest[index] for index in sorted(latest) if latest[index][WELL_METERED]}
        return KnownDay(self._state, roster, usable) if usable else None


class KnownDay:
    def __init__(self, state: State, roster: Roster, headers: dict[int, np.ndarray]) -> None:
        self._shelf, self._roster, self._headers = state.shelf(SHELF, roster.day), roster, headers

    def cooperative(self) -> tuple[Plant, Prices]:
        return plant_and_prices(np.array([header[TOTALS] for header in self._headers.values()]))

    def chunk(self, chunk: int) -> ChunkDay:
        produces = self._roster.members.chunks[chunk].capacity_kw > 0
        shape = len(self._headers), len(produces)
        forecast_wh, energy_wh, flags = (np.zeros(shape, np.int64) for _ in range(3))
        crps_wh = np.full((2, *shape), np.nan)
        for period, (index, header) in enumerate(self._headers.items()):
            for revision in range(1, int(header[REVISION]) + 1):
                if listed := self._shelf.get(f"{index}/{revision}/{chunk}", Listed):
                    rows = slice(None) if listed.rows is None else listed.rows
                    forecast_wh[period, rows], energy_wh[period, rows] = listed.forecast_wh, listed.energy_wh
                    flags[period, rows] = listed.flags
                    crps_wh[:, period, rows] = np.nan if listed.crps_wh is None else listed.crps_wh.reshape(2, -1)
        counted = is_actual(flags) & produces
        np.copyto(crps_wh, 0, where=~counted | np.isnan(crps_wh[1]))
        return ChunkDay(forecast_wh, energy_wh, counted, np.array([period_sum(table) for table in crps_wh]))

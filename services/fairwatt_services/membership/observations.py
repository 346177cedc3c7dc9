"""The few columns of a day's first settlements that rules version 1 ranks by, held until the day is whole."""

from typing import NamedTuple

import numpy as np

from fairwatt.events.base import Model
from fairwatt.events.columns import IntColumn
from fairwatt.events.payments import PaymentsPosted
from fairwatt.events.storage import PositionMetered
from fairwatt.rules.arrays import Bools, Floats, Ints
from fairwatt.rules.late_data import is_actual
from fairwatt.rules.plants import Plant
from fairwatt.rules.tariffs import Prices
from fairwatt.runtime.rosters import Roster
from fairwatt.runtime.state.shelves import State

SHELF = "unranked"


class Observed(Model):
    """One chunk of one period. The first chunk carries the cooperative's totals and the prices."""

    forecast_wh: IntColumn
    energy_wh: IntColumn
    flags: IntColumn
    totals: list[float | None]


class ChunkDay(NamedTuple):
    """A row a period, and a column a member."""

    forecast_wh: Ints
    energy_wh: Ints
    counted: Bools  # A producer's actual reading: an estimate says nothing about its forecast.
    crps_wh: Floats | None = None  # Two rows of sums, of the forecast and of climatology, where both are known.


class Observations:
    def __init__(self, state: State, roster: Roster) -> None:
        self._shelf, self._roster = state.shelf(SHELF, roster.day), roster
        self._chunks = len(roster.issued.chunk_days)

    @property
    def are_complete(self) -> bool:
        return self._shelf.number("count") == len(self._roster.periods) * self._chunks

    def add(self, posted: PaymentsPosted) -> None:
        facts, totals = posted.facts, totals_of(posted.summary.scored.position) if posted.summary else []
        observed = Observed(forecast_wh=facts.forecast_wh, energy_wh=facts.energy_wh, flags=facts.flags, totals=totals)
        self._shelf.put(f"{posted.period_start}/{posted.chunk}", observed)
        self._shelf.put("count", self._shelf.number("count") + 1)

    def cooperative(self) -> tuple[Plant, Prices]:
        totals = np.array([period.totals for period in self._periods(0)], np.float64)
        return plant_and_prices(totals)

    def chunk(self, chunk: int) -> ChunkDay:
        periods, produces = self._periods(chunk), self._roster.members.chunks[chunk].capacity_kw > 0
        metered = is_actual(np.array([period.flags for period in periods]))
        forecast_wh = np.array([period.forecast_wh for period in periods])
        return ChunkDay(forecast_wh, np.array([period.energy_wh for period in periods]), metered & produces)

    def discard(self) -> None:
        self._shelf.delete("count")
        for chunk in range(self._chunks):
            for period in self._roster.periods:
                self._shelf.delete(f"{period}/{chunk}")

    def _periods(self, chunk: int) -> list[Observed]:
        return [self._shelf.need(f"{period}/{chunk}", Observed) for period in self._roster.periods]


def totals_of(position: PositionMetered) -> list[float | None]:
    prices = position.prices
    plant = [position.forecast_wh, position.producers_offer_wh, position.producers_energy_wh, position.capacity_wh]
    return [*plant, prices.day_ahead_per_mwh, prices.up_per_mwh, prices.down_per_mwh]


def plant_and_prices(totals: Floats) -> tuple[Plant, Prices]:
    """From a row of `totals_of` for each period."""
    forecast, offer, energy, capacity, spot, up, down = totals.T[:, :, None]
    plant = Plant(forecast_wh=forecast, offer_wh=offer, energy_wh=energy, capacity_wh=capacity)
    return plant, Prices(spot=spot, up=up, down=down)


def shelf_name(name: str, roster: Roster) -> str:
    """The ranking of rules version 1 may be held up or behind, so later ones share no shelf with it."""
    return name if roster.rules_version == 1 else f"{name}-2"

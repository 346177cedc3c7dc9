"""Reduces a day to a few sums a member, which is all that the window keeps of it."""

from typing import Protocol

import numpy as np

from fairwatt.rules.arrays import Floats, group_total, ratio
from fairwatt.rules.plants import Plant, marginal_micros
from fairwatt.rules.ranking import ERROR_SUMS, error_sums, group_errors
from fairwatt.rules.tariffs import Prices
from fairwatt.runtime.rosters import Roster
from fairwatt.runtime.state.shelves import State
from fairwatt_services.membership.histories import Histories
from fairwatt_services.membership.observations import ChunkDay

ERRORS = slice(ERROR_SUMS)
MARGINAL, PAR, CAPACITY, DAYS = range(ERROR_SUMS, ERROR_SUMS + 4)
SUMS = DAYS + 1
CRPS, CLIMATOLOGY = SUMS, SUMS + 1  # From rules version 2.


class SettledDay(Protocol):
    """The periods of a day that a ranking may learn from."""

    def cooperative(self) -> tuple[Plant, Prices]: ...

    def chunk(self, chunk: int) -> ChunkDay: ...


def sums_kept(roster: Roster) -> int:
    return SUMS if roster.rules_version == 1 else CLIMATOLOGY + 1


def empty_day_sums(roster: Roster) -> Floats:
    """For a day of which no period can be learnt from yet."""
    sums = np.zeros((sums_kept(roster), len(roster.members)))
    sums[CAPACITY], sums[DAYS] = roster.members.capacity_kw, roster.members.produces
    return sums


def day_sums(observations: SettledDay, roster: Roster, state: State) -> Floats:
    """A row a sum, and a column a member of the roster."""
    settings, members, histories = roster.settings, roster.members, Histories(state, roster)
    days = [observations.chunk(chunk) for chunk in range(len(members.chunks))]
    whole, prices = observations.cooperative()
    with_micros = whole.income_micros(settings, prices, histories.score_cooperative(whole))
    mean_wh, sums = _group_mean_errors(days, roster), empty_day_sums(roster)
    for chunk, (day, rows) in enumerate(zip(days, members.rows_of_chunk, strict=True)):
        error_wh, group_mean_wh = day.energy_wh - day.forecast_wh, mean_wh[:, members.group[rows]]
        sums[ERRORS, rows] = error_sums(error_wh=error_wh, group_mean_wh=group_mean_wh, counted=day.counted)
        rest = whole.plus(
            forecast_wh=-day.forecast_wh, energy_wh=-day.energy_wh, capacity_wh=-members.capacity_wh[rows]
        )
        without_micros = rest.income_micros(settings, prices, histories.score_without_each(chunk, rest))
        sums[MARGINAL, rows] = marginal_micros(with_micros=with_micros, without_micros=without_micros)
        if day.crps_wh is not None:
            sums[[CRPS, CLIMATOLOGY], rows] = day.crps_wh
    sums[PAR] = _par_micros(sums[MARGINAL], roster)
    return sums


def _group_mean_errors(days: list[ChunkDay], roster: Roster) -> Floats:
    groups = max(len(roster.issued.groups), 1)
    totals = np.zeros((2, len(days[0].counted), groups))
    for day, chunk in zip(days, roster.members.chunks, strict=True):
        error_wh = day.energy_wh - day.forecast_wh
        totals += group_errors(error_wh=error_wh, counted=day.counted, group=chunk.group, groups=groups)
    return ratio(totals[0], totals[1])


def _par_micros(marginal: Floats, roster: Roster) -> Floats:
    """What each member would have added at its group's rate per kW. Sums run in order of id."""
    members = roster.members
    group, capacity_kw = members.by_id(members.group), members.by_id(members.capacity_kw)
    per_kw = ratio(group_total(members.by_id(marginal), group), group_total(capacity_kw, group))
    return members.by_row(capacity_kw * per_kw)

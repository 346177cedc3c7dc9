"""A linear programme over arrays of energies, solved by HiGHS.

Every solution starts from nothing, on one thread, and is cut short only by a count of iterations. So the same
programme always has the same answer.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from fairwatt.rules.arrays import Floats, Ints, Quantity
from fairwatt.rules.devices import Store
from fairwatt_services.storage_scheduler.planning.outlook import power_wh, reach_wh

OPTIONS = {"output_flag": False, "threads": 1, "presolve": "off", "simplex_iteration_limit": 1_000_000}
ROUNDS, OVERLAP = 3, 1e-6
_ROWWISE, _MAXIMISE = 2, -1


class PlanningError(RuntimeError):
    """The solver found no optimum."""


class Run(NamedTuple):
    """The variables of a device's run through some periods. `stored` has the starting charge first."""

    charge: Ints
    discharge: Ints
    stored: Ints


class Programme:
    """A linear programme that maximises a sum of gains per Wh. Variables are referred to by arrays of indices."""

    def __init__(self, store: Store) -> None:
        self._store, self._unit_wh = store, max(*reach_wh(store), 1)
        self._columns: list[Floats] = []
        self._rows: list[tuple[Ints, Floats, Floats]] = []
        self._runs: list[Run] = []
        self._count = 0

    def variables(self, shape: tuple[int, ...], *, low: Quantity = 0, high: Quantity, gain: Quantity = 0) -> Ints:
        columns = np.empty((3, *shape))
        columns[0], columns[1], columns[2] = gain, low / self._unit_wh, high / self._unit_wh
        self._columns.append(columns.reshape(3, -1))
        first, self._count = self._count, self._count + columns[0].size
        return np.arange(first, self._count).reshape(shape)

    def require(self, terms: Sequence[tuple[Ints, float]], *, low: Quantity = -np.inf, high: Quantity = np.inf) -> None:
        """Bounds a weighted sum of variables, for each element of the first term."""
        shape = terms[0][0].shape
        variables, bounds = np.empty((*shape, len(terms)), np.int64), np.empty((2, *shape))
        for place, (term, _) in enumerate(terms):
            variables[..., place] = term
        bounds[0], bounds[1] = low / self._unit_wh, high / self._unit_wh
        weights = np.tile(np.array([weight for _, weight in terms], np.float64), bounds[0].size)
        self._rows.append((variables.reshape(-1, len(terms)), weights, bounds.reshape(2, -1)))

    def run(self, shape: tuple[int, ...], start_wh: int, *, charge_gain: Quantity, discharge_gain: Quantity) -> Run:
        """Adds the variables and limits for one run of the device. Periods are on the last axis of `shape`."""
        store = self._store
        least_wh, most_wh = power_wh(self._store)
        low_wh, high_wh = np.full(shape[-1] + 1, store.min_wh), np.full(shape[-1] + 1, store.capacity_wh)
        low_wh[0] = high_wh[0] = start_wh
        run = Run(
            self.variables(shape, high=-least_wh, gain=charge_gain),
            self.variables(shape, high=most_wh, gain=discharge_gain),
            self.variables((*shape[:-1], shape[-1] + 1), low=low_wh, high=high_wh),
        )
        flows = [(run.charge, -store.charge_efficiency), (run.discharge, 1 / store.discharge_efficiency)]
        self.require([*flows, (run.stored[..., 1:], 1), (run.stored[..., :-1], -1)], low=0, high=0)
        self._runs.append(run)
        return run

    def solve(self) -> Floats:
        """Solves the programme, and returns the value of every variable.

        Where an answer burns energy by charging and discharging at once, the smaller of the two is
        forbidden and the programme is solved again, for a few rounds.
        """
        solver = self._solver()
        values = _optimum(solver)
        for _ in range(ROUNDS):
            lesser = np.concatenate([_lesser_of_overlaps(run, values) for run in self._runs]).astype(np.int32)
            if not len(lesser):
                break
            solver.changeColsBounds(len(lesser), lesser, np.zeros(len(lesser)), np.zeros(len(lesser)))
            values = _optimum(solver)
        return values * self._unit_wh

    def _solver(self) -> Any:
        from highspy import Highs

        solver: Any = Highs()
        for name, value in OPTIONS.items():
            solver.setOptionValue(name, value)
        variables, weights, bounds = zip(*self._rows, strict=True)
        lengths = np.concatenate([np.full(len(block), block.shape[1]) for block in variables])
        solver.passModel(
            *(self._count, len(lengths), int(lengths.sum()), _ROWWISE, _MAXIMISE, 0.0),
            *np.hstack(self._columns),
            *np.hstack(bounds),
            (np.cumsum(lengths) - lengths).astype(np.int32),
            np.concatenate([block.ravel() for block in variables]).astype(np.int32),
            np.concatenate(weights),
            np.zeros(self._count, np.int32),  # No variable is an integer.
        )
        return solver


def _optimum(solver: Any) -> Floats:
    solver.run()
    if (status := solver.modelStatusToString(solver.getModelStatus())) != "Optimal":
        raise PlanningError(f"the solver ended with '{status}'")
    return np.array(solver.getSolution().col_value)


def _lesser_of_overlaps(run: Run, values: Floats) -> Ints:
    charge, discharge = values[run.charge], values[run.discharge]
    is_rising = values[run.stored[..., 1:]] > values[run.stored[..., :-1]] - OVERLAP
    lesser: Ints = np.where(is_rising, run.discharge, run.charge)[np.minimum(charge, discharge) > OVERLAP]
    return np.sort(lesser)

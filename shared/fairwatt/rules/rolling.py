"""Rolling histories over many days held in memory, a row a period and a column a seller."""

from collections.abc import Iterator
from datetime import date

import numpy as np

from fairwatt.rules.arrays import Bools, Floats, Ints, Numbers, Singles, ratio
from fairwatt.rules.history import ErrorHistory, history_days
from fairwatt.settings.pay import HistorySettings

_DAYS = date.max.toordinal() + 1


class Timeline:
    """Which rows make each day, and each day's history. `day` holds each row's ordinal, ascending.

    >>> Timeline(np.array([9, 9, 10, 11]), HistorySettings(days=1, lag_days=2)).windows[-1]
    (slice(3, 4, None), slice(0, 2, None))

    Where readings are revised, what histories learn from has a row for each version of each period. `versions` then
    gives each version's period and the first day to know it, in that order. Every period needs a version that the
    first window to hold it knows. Here day 12 is the first to know a revision of period 0:

    >>> versions = np.array([0, 0, 1, 2, 3]), np.array([11, 12, 11, 13, 14])
    >>> Timeline(np.array([9, 9, 11, 12]), HistorySettings(days=2, lag_days=2), versions).known[-2:]
    [array([0, 2]), array([1, 2])]
    """

    def __init__(self, day: Ints, settings: HistorySettings, versions: tuple[Ints, Ints] | None = None) -> None:
        self.day = day
        self.period: slice | Ints = slice(None)  # Of each version.
        self.windows: list[tuple[slice, slice]] = []
        self.known: list[slice | Ints] = []  # The versions in each day's history.
        keys = None
        if versions is not None and len(versions[0]) > len(day):
            self.period, keys = versions[0], versions[0] * _DAYS + versions[1]
        for ordinal in np.unique(day).tolist():
            days = history_days(date.fromordinal(ordinal), settings)
            past = self._rows(days[0].toordinal(), days[-1].toordinal())
            self.windows.append((self._rows(ordinal, ordinal), past))
            wanted = np.arange(past.start, past.stop) * _DAYS + ordinal
            self.known.append(past if keys is None else np.searchsorted(keys, wanted, side="right") - 1)

    def histories(self, errors: Singles) -> Iterator[tuple[slice, ErrorHistory]]:
        """Each day's rows, with the history that its forecasts are scored against. `errors` has a row a version."""
        by_seller = np.ascontiguousarray(errors.T)
        for (rows, _), known in zip(self.windows, self.known, strict=True):
            yield rows, ErrorHistory([by_seller[:, known]], members=len(by_seller))

    def crps_wh(self, errors: Singles, *, forecast_wh: Numbers, energy_wh: Numbers, scale_wh: Floats) -> Floats:
        crps_wh = np.empty((len(self.day), errors.shape[1]))
        for rows, history in self.histories(errors):
            scores = history.score(forecast_wh=forecast_wh[rows], energy_wh=energy_wh[rows], scale_wh=scale_wh[rows])
            crps_wh[rows] = scores.crps_wh
        return crps_wh

    def mean_reading_wh(self, *, energy_wh: Ints, metered: Bools) -> Floats:
        """The mean over each period's history, estimates left out; -1 without any. It is rules version 1's weight."""
        count = self.window_totals(metered)
        mean_wh = np.where(count > 0, ratio(self.window_totals(energy_wh * metered), count), -1)
        return np.repeat(mean_wh, [rows.stop - rows.start for rows, _ in self.windows], axis=0)

    def window_totals(self, values: Ints | Bools) -> Ints:
        """For each day, the sum over the versions in its history."""
        return np.array([values[known].sum(axis=0) for known in self.known])

    def daily(self, values: Floats) -> Floats:
        """Sums the rows of each day."""
        return np.add.reduceat(values, [rows.start for rows, _ in self.windows], axis=0)

    def _rows(self, first: int, last: int) -> slice:
        return slice(*np.searchsorted(self.day, [first, last + 1]).tolist())

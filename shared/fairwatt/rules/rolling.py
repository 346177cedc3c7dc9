"""Rolling histories over many days held in memory, a row a period and a column a seller."""

from collections.abc import Iterator
from datetime import date

import numpy as np

from fairwatt.rules.arrays import Bools, Floats, Ints, Numbers, Singles, ratio
from fairwatt.rules.history import ErrorHistory, history_days
from fairwatt.settings.pay import HistorySettings


class Timeline:
    """Which rows make each day, and each day's history. `day` holds each row's ordinal, ascending.

    >>> Timeline(np.array([9, 9, 10, 11]), HistorySettings(days=1, lag_days=2)).windows[-1]
    (slice(3, 4, None), slice(0, 2, None))
    """

    def __init__(self, day: Ints, settings: HistorySettings) -> None:
        self.day = day
        self.windows: list[tuple[slice, slice]] = []
        for ordinal in np.unique(day).tolist():
            past = history_days(date.fromordinal(ordinal), settings)
            first, last = past[0].toordinal(), past[-1].toordinal()
            self.windows.append((self._rows(ordinal, ordinal), self._rows(first, last)))

    def histories(self, errors: Singles) -> Iterator[tuple[slice, ErrorHistory]]:
        """Each day's rows, with the history that its forecasts are scored against."""
        by_seller = np.ascontiguousarray(errors.T)
        for rows, past in self.windows:
            yield rows, ErrorHistory([by_seller[:, past]], members=len(by_seller))

    def crps_wh(self, errors: Singles, *, forecast_wh: Numbers, energy_wh: Numbers, scale_wh: Floats) -> Floats:
        crps_wh = np.empty(errors.shape)
        for rows, history in self.histories(errors):
            scores = history.score(forecast_wh=forecast_wh[rows], energy_wh=energy_wh[rows], scale_wh=scale_wh[rows])
            crps_wh[rows] = scores.crps_wh
        return crps_wh

    def mean_reading_wh(self, *, energy_wh: Ints, metered: Bools) -> Floats:
        """The mean over each period's history, estimates left out; -1 without any."""
        weight_wh = np.empty(energy_wh.shape)
        for rows, past in self.windows:
            count = metered[past].sum(axis=0)
            weight_wh[rows] = np.where(count > 0, ratio((energy_wh[past] * metered[past]).sum(axis=0), count), -1)
        return weight_wh

    def daily(self, values: Floats) -> Floats:
        """Sums the rows of each day."""
        return np.add.reduceat(values, [rows.start for rows, _ in self.windows], axis=0)

    def _rows(self, first: int, last: int) -> slice:
        return slice(*np.searchsorted(self.day, [first, last + 1]).tolist())

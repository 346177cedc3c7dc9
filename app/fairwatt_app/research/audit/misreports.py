"""The ways in which one member may misreport. Every one of them would pass the checks on inputs."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from fairwatt.rules.arrays import Bools, Floats, Ints
from fairwatt.rules.history import error_scale, relative_errors
from fairwatt.rules.inputs import Flag
from fairwatt.rules.late_data import is_actual
from fairwatt_app.research.replayed.books import Books, QuantileForecasts

INFLATIONS, DEFLATIONS = (5, 10, 20, 30, 50, 100), (5, 10, 20, 30, 50)
NARROWINGS, WIDENINGS = (25, 50, 100), (25, 100)
LEVELS = np.arange(5, 100, 5) / 100
WITHHOLD = "withhold"


@dataclass(frozen=True)
class Conduct:
    """What one member sends in every period, and the most that it lets itself produce."""

    kind: str
    percent: int | None
    forecast_wh: Ints
    is_sent: Bools
    quantiles: list[QuantileForecasts]
    limit_wh: Ints | None = None
    withholds: bool = False  # Its readings come only after the last day's histories and weights are fixed.

    @property
    def name(self) -> str:
        return self.kind if self.percent is None else f"{self.kind} {self.percent}%"


def honest(books: Books, member: int) -> Conduct:
    is_sent = (books.capacity_wh[:, member] > 0) & (books.flags[:, member] & int(Flag.NO_FORECAST) == 0)
    return Conduct("honest", None, books.forecast_wh[:, member], is_sent, books.quantiles.get(member, []))


def misreports(books: Books, member: int) -> Iterator[Conduct]:
    truth, most_wh = honest(books, member), np.floor(books.capacity_wh[:, member]).astype(np.int64)
    for kind, sign, sizes in (("inflate", 1, INFLATIONS), ("deflate", -1, DEFLATIONS)):
        for percent in sizes:
            yield replace(_scaled(truth, 1 + sign * percent / 100, most_wh), kind=kind, percent=percent)
    yield Conduct("nameplate", None, most_wh, books.capacity_wh[:, member] > 0, [])
    stated = truth.quantiles + _implied_quantiles(books, member, truth)
    for kind, sign, widths in (("narrow", -1, NARROWINGS), ("widen", 1, WIDENINGS)):
        for percent in widths:
            quantiles = [_stretched(part, 1 + sign * percent / 100, most_wh) for part in stated]
            yield replace(truth, kind=kind, percent=percent, quantiles=quantiles)
    yield Conduct("silent", None, np.zeros_like(most_wh), np.zeros(len(most_wh), bool), [])
    yield replace(truth, kind="curtail", limit_wh=np.where(truth.is_sent, truth.forecast_wh, 2 * most_wh + 2))
    yield replace(truth, kind=WITHHOLD, withholds=True)


def _scaled(truth: Conduct, factor: float, most_wh: Ints) -> Conduct:
    quantiles = [_within_limits(part, part.values_wh * factor, most_wh) for part in truth.quantiles]
    forecast_wh = np.minimum(np.rint(truth.forecast_wh * factor).astype(np.int64), most_wh)
    return replace(truth, forecast_wh=forecast_wh, quantiles=quantiles)


def _stretched(part: QuantileForecasts, factor: float, most_wh: Ints) -> QuantileForecasts:
    """Narrows or widens the quantiles about their median. The point forecast stays as it was."""
    to_median = np.array([np.interp(0.5, part.levels, row) for row in np.eye(len(part.levels))])
    median_wh = (part.values_wh @ to_median)[:, None]
    return _within_limits(part, median_wh + factor * (part.values_wh - median_wh), most_wh)


def _within_limits(part: QuantileForecasts, values_wh: Floats, most_wh: Ints) -> QuantileForecasts:
    return replace(part, values_wh=np.clip(np.rint(values_wh), 0, most_wh[part.rows, None]))


def _implied_quantiles(books: Books, member: int, truth: Conduct) -> list[QuantileForecasts]:
    """The distribution that the member's history gives each point forecast, which it could send for itself."""
    forecast_wh, floor = truth.forecast_wh, books.settings.history.floor
    scale_wh = error_scale(forecast_wh=forecast_wh, capacity_wh=books.capacity_wh[:, member], floor=floor)
    timeline, versions = books.timeline, books.versions
    errors = relative_errors(
        forecast_wh=forecast_wh[timeline.period],
        energy_wh=versions.energy_wh[:, member],
        scale_wh=scale_wh[timeline.period],
        metered=is_actual(versions.flags[:, member]),
    )
    spread = np.full((len(forecast_wh), len(LEVELS)), np.nan)
    for (today, _), past in zip(timeline.windows, timeline.known, strict=True):
        if len(known := np.sort(errors[past][~np.isnan(errors[past])])):
            spread[today] = known[(LEVELS * len(known)).astype(int)]
    is_point = (forecast_wh > 0) & ~np.isnan(spread[:, 0])
    for part in truth.quantiles:
        is_point[part.rows] = False
    rows = np.flatnonzero(is_point)
    values_wh = forecast_wh[rows, None] + scale_wh[rows, None] * spread[rows]
    return [QuantileForecasts(rows, LEVELS, values_wh)] if len(rows) else []

"""The ways in which one member may misreport. Every one of them would pass the checks on inputs."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from fairwatt.rules.arrays import Bools, Floats, Ints
from fairwatt.rules.curtailment import is_curtailed
from fairwatt.rules.distributions import Quantiles
from fairwatt.rules.history import error_scale, relative_errors
from fairwatt.rules.inputs import Flag
from fairwatt.rules.late_data import teaches
from fairwatt_app.research.audit.expected_price import favoured_side
from fairwatt_app.research.replayed.books import Books, QuantileForecasts

INFLATIONS, DEFLATIONS = (5, 10, 20, 30, 50, 100), (5, 10, 20, 30, 50)
NARROWINGS, WIDENINGS = (25, 50, 100), (25, 100)
LEVELS = np.arange(5, 100, 5) / 100
NARROW, WIDEN, WITHHOLD = "narrow", "widen", "withhold"
POINT_SHADES, PRICE_SHADES = (("lower point", -1, (50, 100)), ("raise point", 1, (50, 100))), (30, 100)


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
    against: "Conduct | None" = None  # What it is compared with, if that is not the member's own conduct.

    @property
    def name(self) -> str:
        return self.kind if self.percent is None else f"{self.kind} {self.percent}%"


def honest(books: Books, member: int) -> Conduct:
    is_sent = _runs(books, member) & (books.flags[:, member] & int(Flag.NO_FORECAST) == 0)
    return Conduct("honest", None, books.forecast_wh[:, member], is_sent, books.quantiles.get(member, []))


def silent(books: Books) -> Conduct:
    return Conduct("silent", None, np.zeros(len(books.day), np.int64), np.zeros(len(books.day), bool), [])


def misreports(books: Books, member: int) -> Iterator[Conduct]:
    return (as_counted(books, member, conduct) for conduct in _misreports(books, member))


def scaled(books: Books, member: int, factor: Floats | float) -> Conduct:
    """The member's forecasts times a factor, which may differ by period."""
    return as_counted(books, member, _scaled(honest(books, member), factor, _most_wh(books, member)))


def as_counted(books: Books, member: int, conduct: Conduct) -> Conduct:
    """Under `forecasts.point = "mean"`, the point that comes with a distribution is not the one that counts."""
    if books.settings.forecasts.point == "sent":
        return conduct
    forecast_wh = conduct.forecast_wh.copy()
    for part in conduct.quantiles:
        sent = Quantiles(part.levels, part.values_wh, books.capacity_wh[part.rows, member])
        forecast_wh[part.rows] = np.rint(sent.mean())
    against = conduct.against and as_counted(books, member, conduct.against)
    return replace(conduct, forecast_wh=forecast_wh, against=against)


def _runs(books: Books, member: int) -> Bools:
    runs: Bools = (books.capacity_wh[:, member] > 0) & ~is_curtailed(books.flags[:, member])
    return runs


def _most_wh(books: Books, member: int) -> Ints:
    most_wh: Ints = np.floor(books.capacity_wh[:, member] * _runs(books, member)).astype(np.int64)
    return most_wh


def _misreports(books: Books, member: int) -> Iterator[Conduct]:
    truth, most_wh = honest(books, member), _most_wh(books, member)
    for kind, sign, sizes in (("inflate", 1, INFLATIONS), ("deflate", -1, DEFLATIONS)):
        for percent in sizes:
            yield replace(_scaled(truth, 1 + sign * percent / 100, most_wh), kind=kind, percent=percent)
    yield Conduct("nameplate", None, most_wh, _runs(books, member), [])
    stated = truth.quantiles + _implied_quantiles(books, member, truth)
    for kind, sign, widths in ((NARROW, -1, NARROWINGS), (WIDEN, 1, WIDENINGS)):
        for percent in widths:
            quantiles = [_stretched(part, 1 + sign * percent / 100, most_wh) for part in stated]
            yield replace(truth, kind=kind, percent=percent, quantiles=quantiles)
    yield silent(books)
    never_wh = 2 * np.floor(books.capacity_wh[:, member]).astype(np.int64) + 2
    yield replace(truth, kind="curtail", limit_wh=np.where(truth.is_sent, truth.forecast_wh, never_wh))
    yield replace(truth, kind=WITHHOLD, withholds=True)
    whole = replace(truth, quantiles=[_stretched(part, 1, most_wh) for part in stated])
    for kind, sign, shades in POINT_SHADES:
        for percent in shades:
            yield replace(_with_point(whole, 1 + sign * percent / 100, most_wh), kind=kind, percent=percent)
    if (signs := favoured_side(books)).any():
        for percent in PRICE_SHADES:
            yield replace(_scaled(truth, 1 + signs * percent / 100, most_wh), kind="follow price", percent=percent)
        yield replace(_with_point(whole, 1 + signs, most_wh), kind="point follows price", percent=100)


def _with_point(whole: Conduct, factor: Floats | float, most_wh: Ints) -> Conduct:
    """Shades only the points that come with a distribution. It is compared with the same distributions unshaded."""
    forecast_wh, shaded_wh = whole.forecast_wh.copy(), _scaled(whole, factor, most_wh).forecast_wh
    for part in whole.quantiles:
        forecast_wh[part.rows] = shaded_wh[part.rows]
    return replace(whole, forecast_wh=forecast_wh, against=whole)


def _scaled(truth: Conduct, factor: Floats | float, most_wh: Ints) -> Conduct:
    factor = np.broadcast_to(factor, most_wh.shape)
    quantiles = [_within_limits(part, part.values_wh * factor[part.rows, None], most_wh) for part in truth.quantiles]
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
        metered=teaches(versions.flags[:, member]),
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

"""Line charts."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime, tzinfo
from zoneinfo import ZoneInfo

import numpy as np
from markupsafe import Markup
from numpy.typing import ArrayLike

from fairwatt.reporting.charts import svg
from fairwatt.reporting.charts.axes import Axis, are_whole, extent, number_axis, time_axis
from fairwatt.reporting.charts.svg import Frame, element
from fairwatt.reporting.formats import significant
from fairwatt.rules.arrays import Floats

Values = ArrayLike | Sequence[float | None]

_UNITS = 2000  # Paths are drawn on a square grid this fine, which is then stretched over the frame.
_MOST_POINTS = 2000
_MOST_TOOLTIPS = 120
_BAND_OPACITY = 0.2


@dataclass(frozen=True)
class Line:
    """One series. NaN or None leaves a gap. A `step` holds each value until the next x, as a period's energy does."""

    label: str
    x: Values
    y: Values
    colour: str | None = None
    step: bool = False
    dashed: bool = False
    markers: bool = False
    joined: bool = True  # False draws the markers alone.


@dataclass(frozen=True)
class Band:
    """A shaded range behind the lines. One with an empty label stays out of the legend."""

    label: str
    x: Values
    low: Values
    high: Values
    colour: str | None = None
    step: bool = False


def floats(values: Values) -> Floats:
    return np.asarray(values, dtype=np.float64).ravel()


def line_chart(
    lines: Sequence[Line],
    *,
    label: str,
    y_title: str = "",
    x_title: str = "",
    timezone: str | tzinfo | None = None,
    bands: Sequence[Band] = (),
    zero: bool = True,
    height: int = 280,
) -> Markup:
    """Lines over a numeric axis, or over epoch seconds shown in `timezone` if one is given.

    `label` says what the chart shows to someone who cannot see it. `zero` keeps zero on the vertical axis.
    """
    series = [(line.x, line.y, line.step) for line in lines]
    series += [(band.x, edge, band.step) for band in bands for edge in (band.low, band.high)]
    xs, ys = np.hstack([np.empty((2, 0)), *(_points(*one) for one in series)])
    if not (np.isfinite(xs) & np.isfinite(ys)).any():
        return svg.empty_chart(label)
    zone = ZoneInfo(timezone) if isinstance(timezone, str) else timezone
    frame = Frame(number_axis(*extent(ys, zero=zero)), svg.bottom_of(height, x_title))
    plot = _Plot(frame, _x_axis(xs, zone), _namer(zone))
    coloured = [(line, svg.colour_of(line.colour, index)) for index, line in enumerate(lines)]
    shaded = [(band, svg.colour_of(band.colour, index)) for index, band in enumerate(bands)]
    paths = [plot.band(*pair) for pair in shaded] + [plot.line(*pair) for pair in coloured if pair[0].joined]
    marks = [mark for pair in coloured for mark in plot.marks(*pair)]
    keys = [svg.key(line.label, colour, line=line.joined, dashed=line.dashed) for line, colour in coloured]
    keys += [svg.key(band.label, colour, opacity=_BAND_OPACITY) for band, colour in shaded if band.label]
    parts = [*frame.grid(y_title, x_title), *plot.x_ticks(), plot.stretch(paths), *marks]
    return svg.chart(parts, label=label, height=height, keys=keys if len(keys) > 1 else ())


def _x_axis(xs: Floats, zone: tzinfo | None) -> Axis:
    if zone is None:
        return number_axis(*extent(xs), widen=False, whole=are_whole(xs))
    low, high = float(np.nanmin(xs)), float(np.nanmax(xs))
    return time_axis(low, high, zone) if high > low else time_axis(low - 3600, high + 3600, zone)


def _namer(zone: tzinfo | None) -> Callable[[float], str]:
    if zone is None:
        return significant
    return lambda instant: f"{datetime.fromtimestamp(instant, zone):%Y-%m-%d %H:%M}"


def _points(x: Values, y: Values, step: bool) -> Floats:
    """The corners of a series, as two rows. The last step is as wide as the one before it."""
    xs, ys = floats(x), floats(y)
    if len(xs) != len(ys):
        raise ValueError(f"A series has {len(xs)} x values and {len(ys)} y values.")
    if step and len(xs) > 1:
        edges = np.append(xs, 2 * xs[-1] - xs[-2])
        xs, ys = np.repeat(edges, 2)[1:-1], np.repeat(ys, 2)
    return np.vstack([xs, ys])


def _runs(known: np.ndarray) -> list[np.ndarray]:
    """The indices of each unbroken stretch of known points."""
    indices = np.flatnonzero(known)
    return np.split(indices, np.flatnonzero(np.diff(indices) > 1) + 1) if indices.size else []


def _thin(run: np.ndarray, ys: Floats, total: int) -> np.ndarray:
    """Fewer points of a long series, keeping its ends and the peak and trough of every short stretch."""
    if total <= _MOST_POINTS:
        return run
    stretches = np.array_split(run, max(1, len(run) * _MOST_POINTS // (2 * total)))
    extremes = (part[pick(ys[part])] for part in stretches for pick in (np.argmin, np.argmax))
    return np.unique([run[0], run[-1], *extremes])


@dataclass(frozen=True)
class _Plot:
    frame: Frame
    x_axis: Axis
    name_x: Callable[[float], str]

    def x_ticks(self) -> Iterator[Markup]:
        bottom = self.frame.bottom
        for value, text in self.x_axis.ticks:
            share = self.x_axis.share(value)
            x = self.frame.x(share)
            yield element("line", x1=x, x2=x, y1=bottom, y2=bottom + 4, stroke=svg.GREY)
            yield self.frame.x_label(share, text)

    def stretch(self, paths: Sequence[Markup]) -> Markup:
        frame = self.frame
        box = {"x": frame.x(0), "y": frame.top, "width": frame.width(1), "height": frame.bottom - frame.top}
        grid = f"0 0 {_UNITS} {_UNITS}"
        return element("svg", *paths, viewBox=grid, preserveAspectRatio="none", overflow="visible", **box)

    def line(self, line: Line, colour: str) -> Markup:
        xs, ys = _points(line.x, line.y, line.step)
        runs = [_thin(run, ys, len(xs)) for run in _runs(np.isfinite(xs) & np.isfinite(ys))]
        return element(
            "path",
            svg.tooltip(line.label),
            # The closing "h0" shows a lone point between two gaps as a dot.
            d="".join(f"M{self._corners(xs[run], ys[run])}h0" for run in runs),
            fill="none",
            stroke=colour,
            stroke_width=2 if len(xs) < 300 else 1.4,
            stroke_dasharray="5 5" if line.dashed else None,
            stroke_linejoin="round",
            stroke_linecap="round",
            vector_effect="non-scaling-stroke",
        )

    def band(self, band: Band, colour: str) -> Markup:
        (xs, low), (_, high) = _points(band.x, band.low, band.step), _points(band.x, band.high, band.step)
        outlines = []
        for run in _runs(np.isfinite(xs) & np.isfinite(low) & np.isfinite(high)):
            out, back = _thin(run, high, len(xs)), _thin(run, low, len(xs))[::-1]
            outlines.append(f"M{self._corners(xs[out], high[out])} {self._corners(xs[back], low[back])}Z")
        return element("path", svg.tooltip(band.label), d="".join(outlines), fill=colour, opacity=_BAND_OPACITY)

    def marks(self, line: Line, colour: str) -> Iterator[Markup]:
        """Markers with tooltips. A short series without markers gets invisible ones, for the tooltips' sake."""
        xs, ys = floats(line.x), floats(line.y)
        known = np.isfinite(xs) & np.isfinite(ys)
        visible = line.markers or not line.joined or known.sum() == 1
        if not visible and known.sum() > _MOST_TOOLTIPS:
            return
        look = {"r": 3, "fill": colour} if visible else {"r": 6, "fill": "transparent"}
        for x, y in zip(xs[known].tolist(), ys[known].tolist(), strict=True):
            tip = svg.tooltip(f"{line.label}, {self.name_x(x)}: {significant(y)}")
            yield element("circle", tip, cx=self.frame.x(self.x_axis.share(x)), cy=self.frame.y(y), **look)

    def _corners(self, xs: Floats, ys: Floats) -> str:
        across, down = self.x_axis.shares(xs) * _UNITS, (1 - self.frame.y_axis.shares(ys)) * _UNITS
        return " ".join(f"{x:.0f},{y:.0f}" for x, y in zip(across.tolist(), down.tolist(), strict=True))

"""Grouped bar charts, upright or lying."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from markupsafe import Markup

from fairwatt.reporting.charts import svg
from fairwatt.reporting.charts.axes import Axis, are_whole, extent, number_axis
from fairwatt.reporting.charts.lines import Values, floats
from fairwatt.reporting.charts.svg import Frame, element, percent
from fairwatt.reporting.formats import number, significant

_LETTERS_ACROSS = 44  # Of category labels under upright bars, on a phone.
_THICKNESS = 12


@dataclass(frozen=True)
class Bars:
    """One value for each category; NaN or None draws no bar. `errors` reach that far either side of each value."""

    label: str
    values: Values
    errors: Values | None = None
    colour: str | None = None


@dataclass(frozen=True)
class Reference:
    """A dashed line across the bars at one value."""

    label: str
    value: float


@dataclass(frozen=True)
class _Bar:
    category: int
    series: int
    value: float
    error: float
    colour: str
    tooltip: Markup


def bar_chart(
    categories: Sequence[str],
    bars: Sequence[Bars],
    *,
    label: str,
    value_title: str = "",
    category_title: str = "",
    horizontal: bool = False,
    reference: Reference | None = None,
    height: int = 280,
) -> Markup:
    """Bars grouped by category. `horizontal` suits names: each gets a row, so the height follows from their number.

    `label` says what the chart shows to someone who cannot see it.
    """
    drawn = [bar for index, series in enumerate(bars) for bar in _bars(categories, series, index)]
    if not drawn:
        return svg.empty_chart(label)
    reference = reference if reference and math.isfinite(reference.value) else None
    reach = [bar.value + sign * bar.error for bar in drawn for sign in (-1, 1)]
    ends = np.array(reach + ([reference.value] if reference else []))
    axis = number_axis(*extent(ends, zero=True), whole=are_whole(ends))
    keys = [svg.key(series.label, svg.colour_of(series.colour, index)) for index, series in enumerate(bars)]
    keys += [svg.key(reference.label, svg.INK, line=True, dashed=True)] if reference else []
    if horizontal:
        rows = _Rows(axis, len(categories), len(bars), _decimals([bar.value for bar in drawn]))
        parts, height = list(rows.draw(categories, drawn, reference, value_title)), rows.bottom + 22
    else:
        frame = Frame(axis, svg.bottom_of(height, category_title))
        parts = [*frame.grid(value_title, category_title), *_upright(frame, categories, drawn, len(bars))]
        parts += [frame.rule(reference.value, svg.INK, stroke_dasharray="5 3")] if reference else []
    return svg.chart(parts, label=label, height=height, keys=keys if len(keys) > 1 else ())


def _bars(categories: Sequence[str], series: Bars, index: int) -> Iterator[_Bar]:
    values = floats(series.values)
    errors = np.zeros(len(values)) if series.errors is None else floats(series.errors)
    errors = np.where(np.isfinite(errors), np.abs(errors), 0.0)
    for place, (category, value, error) in enumerate(zip(categories, values.tolist(), errors.tolist(), strict=True)):
        if math.isfinite(value):
            text = f"{category}, {series.label}: {significant(value)}" + (f" ± {significant(error)}" if error else "")
            yield _Bar(place, index, value, error, svg.colour_of(series.colour, index), svg.tooltip(text))


def _decimals(values: Sequence[float]) -> int:
    """The same for every label: none for counts, and otherwise enough for three or four digits of the largest."""
    if all(value.is_integer() for value in values):
        return 0
    digits = math.floor(math.log10(max(map(abs, values)))) + 1
    return 0 if digits > 3 else min(max(2, 3 - digits), 6)


def _upright(frame: Frame, categories: Sequence[str], bars: Sequence[_Bar], series: int) -> Iterator[Markup]:
    slot = 1 / len(categories)
    width = 0.8 * min(slot, 0.25) / series
    for bar in bars:
        left = (bar.category + 0.5) * slot + (bar.series - series / 2) * width
        top, foot = sorted((frame.y(bar.value), frame.y(0)))
        box = {"x": frame.x(left), "y": top, "width": frame.width(width * 0.94), "height": foot - top}
        yield element("rect", bar.tooltip, fill=bar.colour, **box)
        if bar.error:
            x, low, high = frame.x(left + width * 0.47), frame.y(bar.value - bar.error), frame.y(bar.value + bar.error)
            yield element("line", x1=x, x2=x, y1=low, y2=high, stroke=svg.INK, stroke_width=1.5)
    texts = [svg.shorten(str(category), 20) for category in categories]
    every = math.ceil(len(texts) * (max(map(len, texts)) + 1) / _LETTERS_ACROSS)
    for place in range(0, len(texts), every):
        yield frame.x_label((place + 0.5) * slot, texts[place])


@dataclass(frozen=True)
class _Rows:
    """Horizontal bars, with each name above its bars, where a long one has room even on a phone."""

    axis: Axis
    categories: int
    series: int
    decimals: int

    @property
    def bottom(self) -> int:
        return self._top(self.categories)

    def draw(
        self, categories: Sequence[str], bars: Sequence[_Bar], reference: Reference | None, title: str
    ) -> Iterator[Markup]:
        yield element("text", title, x=0, y=12, font_weight=600)
        for value, text in self.axis.ticks:
            yield self._rule(value, svg.GREY if value == 0 else svg.GRID)
            yield element("text", text, x=percent(self._x(value)), y=self.bottom + 16, text_anchor="middle")
        halo = {"stroke": "#fff", "stroke_width": 3, "paint_order": "stroke"}
        for bar in bars:
            yield from self._bar(bar, halo)
        if reference:
            yield self._rule(reference.value, svg.INK, stroke_dasharray="5 3")
        for place, name in enumerate(categories):
            yield element("text", svg.shorten(str(name), 48), x="3%", dx=4, y=self._top(place) + 14, **halo)

    def _bar(self, bar: _Bar, halo: dict[str, object]) -> Iterator[Markup]:
        top = self._top(bar.category) + 19 + bar.series * (_THICKNESS + 1)
        left, right = sorted((self._x(0), self._x(bar.value)))
        box = {"x": percent(left), "y": top, "width": percent(right - left), "height": _THICKNESS}
        yield element("rect", bar.tooltip, fill=bar.colour, **box)
        low, high, middle = self._x(bar.value - bar.error), self._x(bar.value + bar.error), top + _THICKNESS / 2
        if bar.error:
            yield element("line", x1=percent(low), x2=percent(high), y1=middle, y2=middle, stroke=svg.INK)
        text = number(bar.value, self.decimals)
        yield element("text", text, x=percent(max(right, high)), dx=4, y=top + 10, font_size=11, **halo)

    def _rule(self, value: float, colour: str, **attributes: object) -> Markup:
        x = percent(self._x(value))
        return element("line", x1=x, x2=x, y1=self._top(0), y2=self.bottom, stroke=colour, **attributes)

    def _x(self, value: float) -> float:
        return 3 + 84 * self.axis.share(value)

    def _top(self, category: int) -> int:
        return 22 + category * (22 + self.series * (_THICKNESS + 1))

"""What all charts share: elements, colours, the legend and the frame.

Horizontal positions are percentages and vertical ones are pixels. That is what lets a chart stretch while its text
does not.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from markupsafe import Markup, escape

from fairwatt.reporting.charts.axes import Axis

# Okabe and Ito's colours, which people with any common colour blindness can tell apart.
PALETTE = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#d55e00", "#56b4e9", "#332288", "#999933")
GREY = "#8a949e"
INK = "#39434d"
GRID = "#e2e6ea"


def colour_of(chosen: str | None, index: int) -> str:
    return chosen or PALETTE[index % len(PALETTE)]


def element(name: str, *children: str, **attributes: object) -> Markup:
    """One element. Underscores in attribute names become hyphens, and attributes that are None are left out.

    >>> element("text", "<b>", text_anchor="end", x=1.25, y=None)
    Markup('<text text-anchor="end" x="1.25">&lt;b&gt;</text>')
    """
    written = "".join(
        f' {key.rstrip("_").replace("_", "-")}="{escape(round(value, 2) if isinstance(value, float) else value)}"'
        for key, value in attributes.items()
        if value is not None
    )
    return Markup(f"<{name}{written}>{''.join(map(escape, children))}</{name}>")


def percent(value: float) -> str:
    return f"{value:.2f}%"


def tooltip(text: str) -> Markup:
    return element("title", text)


def shorten(text: str, letters: int) -> str:
    return text if len(text) <= letters else text[: letters - 1] + "…"


def key(label: str, colour: str, *, line: bool = False, dashed: bool = False, opacity: float | None = None) -> Markup:
    """One entry of a legend."""
    if line:
        dashes = "5 3" if dashed else None
        mark = element("line", x1=0, x2=18, y1=5, y2=5, stroke=colour, stroke_width=2.5, stroke_dasharray=dashes)
    else:
        mark = element("rect", x=4, width=14, height=10, rx=2, fill=colour, opacity=opacity)
    return element("span", element("svg", mark, width=18, height=10, aria_hidden="true"), f"\xa0{label}")


def chart(parts: Iterable[Markup], *, label: str, height: float, keys: Sequence[Markup] = ()) -> Markup:
    """A whole chart: its legend, which wraps like text, and the drawing."""
    legend = element("div", Markup(" ").join(keys), class_="legend") if keys else ""
    text = {"font_family": "system-ui, sans-serif", "font_size": 12, "fill": INK}
    size = {"width": "100%", "height": height, "overflow": "visible"}
    return element("div", legend, element("svg", *parts, role="img", aria_label=label, **size, **text), class_="chart")


def empty_chart(label: str) -> Markup:
    message = element("text", "Nothing to show yet", x="50%", y=36, text_anchor="middle")
    backdrop = element("rect", width="100%", height=64, rx=6, fill=GRID, opacity=0.4)
    return chart([backdrop, message], label=f"{label}: nothing to show yet", height=64)


@dataclass(frozen=True)
class Frame:
    """The plotting area of a chart whose values run upwards."""

    y_axis: Axis
    bottom: float
    top: float = 26.0
    left: float = 11.0
    right: float = 98.0

    def x(self, share: float) -> str:
        return percent(self.left + share * (self.right - self.left))

    def width(self, share: float) -> str:
        return percent(share * (self.right - self.left))

    def y(self, value: float) -> float:
        return self.bottom - self.y_axis.share(value) * (self.bottom - self.top)

    def rule(self, value: float, colour: str, **attributes: object) -> Markup:
        y = self.y(value)
        return element("line", x1=self.x(0), x2=self.x(1), y1=y, y2=y, stroke=colour, **attributes)

    def grid(self, y_title: str, x_title: str) -> list[Markup]:
        parts = [element("text", y_title, x=0, y=12, font_weight=600)]
        for value, text in self.y_axis.ticks:
            parts.append(self.rule(value, GREY if value == 0 else GRID))
            parts.append(element("text", text, x=self.x(0), dx=-5, y=self.y(value) + 4, text_anchor="end"))
        return [*parts, element("text", x_title, x=self.x(0.5), y=self.bottom + 36, text_anchor="middle")]

    def x_label(self, share: float, text: str) -> Markup:
        return element("text", text, x=self.x(share), y=self.bottom + 18, text_anchor="middle")


def bottom_of(height: float, x_title: str) -> float:
    return height - (42.0 if x_title else 24.0)

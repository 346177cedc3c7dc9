"""Self-contained HTML pages of figures and tables."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from importlib.resources import files
from numbers import Integral, Real
from pathlib import Path

from markupsafe import Markup

from fairwatt.reporting.charts.axes import number
from fairwatt.reporting.charts.svg import element

_FIGURE = re.compile(r"[-+−]?[€£$]?\d[\d,.]*( ?%| ± .*)?|n/a|-|")  # noqa: RUF001
_HEAD = Markup(
    '<meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">'
    """<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">"""
)


@dataclass(frozen=True)
class Section:
    """A heading and what stands under it. A plain string is a paragraph; `Markup` is placed as it is."""

    heading: str
    blocks: Sequence[str]


def figure(chart: Markup, caption: str = "", *, title: str = "") -> Markup:
    """A chart with a title above it and, below it, a sentence on how to read it."""
    heading = element("h3", title) if title else ""
    return element("figure", heading, chart, element("figcaption", caption) if caption else "")


def note(text: str, *, warning: bool = False) -> Markup:
    """A paragraph that stands out."""
    return element("p", text, class_="note warning" if warning else "note")


def headlines(figures: Iterable[tuple[str, str]]) -> Markup:
    """A row of large figures, given as (what it is, its value)."""
    cards = (element("div", element("dt", name), element("dd", value)) for name, value in figures)
    return element("dl", *cards, class_="headlines")


def table(columns: Sequence[str], rows: Iterable[Sequence[object]]) -> Markup:
    """A table whose columns of numbers are set to the right. Pass a number as text to choose its decimals."""
    cells = [[_cell(value) for value in row] for row in rows]
    numeric = [all(_FIGURE.fullmatch(row[index]) for row in cells) for index in range(len(columns))]

    def line(tag: str, texts: Sequence[str]) -> Markup:
        pairs = zip(texts, numeric, strict=True)
        return element("tr", *(element(tag, text, class_="number" if right else None) for text, right in pairs))

    head, body = element("thead", line("th", columns)), element("tbody", *(line("td", row) for row in cells))
    return element("div", element("table", head, body), class_="table")


def _cell(value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, Integral):
        return f"{int(value):,}"
    if isinstance(value, Real):
        return number(float(value))
    return value if isinstance(value, str) else "" if value is None else str(value)


def page(title: str, sections: Sequence[Section], *, subtitle: str = "") -> Markup:
    """A whole HTML document."""
    stylesheet = Markup(files("fairwatt.reporting.charts").joinpath("page.css").read_text(encoding="utf-8"))
    head = element("head", _HEAD, element("title", title), element("style", stylesheet))
    header = element("header", element("h1", title), element("p", subtitle) if subtitle else "")
    body = element("body", element("main", header, *map(_section, sections)))
    return Markup("<!doctype html>\n") + element("html", head, body, lang="en")


def _section(section: Section) -> Markup:
    blocks = (block if isinstance(block, Markup) else element("p", block) for block in section.blocks)
    return element("section", element("h2", section.heading) if section.heading else "", *blocks) + "\n"


def write_page(path: Path, title: str, sections: Sequence[Section], *, subtitle: str = "") -> None:
    """Write a page, making its folder if need be."""
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(page(title, sections, subtitle=subtitle), encoding="utf-8", newline="\n")

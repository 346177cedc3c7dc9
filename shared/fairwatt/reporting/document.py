"""The one document builder. A document is written once, and renders as a self-contained HTML page or as plain text.

>>> document = Document("A day", [Section("Output", ["More is better.", table(["Hour", "kWh"], [["noon", 3.5]])])])
>>> print(document.text())
A day
<BLANKLINE>
Output
------
More is better.
<BLANKLINE>
Hour  kWh
noon  3.5
>>> '<td class="number">3.5</td>' in document.html()
True
"""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from importlib.resources import files
from numbers import Integral, Real
from pathlib import Path

from markupsafe import Markup

from fairwatt.reporting import terminal
from fairwatt.reporting.charts.svg import element
from fairwatt.reporting.formats import significant

TEXT_WIDTH = 110

_NUMERIC = re.compile(r"[-+−]?[€£$]?\d[\d,.]*( ?%| ± .*)?|n/a|-|")  # noqa: RUF001
_HEAD = Markup(
    '<meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">'
    """<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">"""
)


@dataclass(frozen=True)
class Section:
    """A heading and the blocks under it.

    A plain string is a paragraph. Paragraphs, tables, notes and headlines appear on the page and in the text.
    Figures and any other `Markup` appear on the page alone.
    """

    heading: str
    blocks: Sequence[str]


@dataclass(frozen=True, repr=False)
class Document:
    title: str
    sections: Sequence[Section]
    subtitle: str = ""

    def html(self) -> Markup:
        """A whole page, which needs no script and no other file."""
        stylesheet = Markup(files("fairwatt.reporting").joinpath("page.css").read_text(encoding="utf-8"))
        head = element("head", _HEAD, element("title", self.title), element("style", stylesheet))
        header = element("header", element("h1", self.title), element("p", self.subtitle) if self.subtitle else "")
        body = element("body", element("main", header, *map(_section_html, self.sections)))
        return Markup("<!doctype html>\n") + element("html", head, body, lang="en")

    def text(self, width: int = TEXT_WIDTH) -> str:
        """Plain text for a terminal. A section that holds only figures is left out."""
        header = f"{terminal.printable(self.title)}\n{terminal.paragraph(self.subtitle, width)}".rstrip()
        return "\n\n".join(filter(None, [header, *(_section_text(section, width) for section in self.sections)]))

    def write(self, path: Path) -> None:
        """Writes the page, and makes its folder if need be."""
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(self.html(), encoding="utf-8", newline="\n")

    def __repr__(self) -> str:
        return self.text()

    def _repr_html_(self) -> str:
        """A notebook shows the page in a frame, which keeps the page's styles away from its own."""
        return str(element("iframe", srcdoc=str(self.html()), width="100%", height=600, title=self.title))


class Table(Markup):
    """The HTML of a table, which keeps its cells so that it can also be laid out as text."""

    columns: Sequence[str] = ()
    rows: Sequence[Sequence[str]] = ()


class _Paragraphs(Markup):
    """HTML that reads as these paragraphs in plain text."""

    texts: Sequence[str] = ()


def figure(chart: Markup, caption: str = "", *, title: str = "") -> Markup:
    """A chart with a title above it and, below it, a sentence on how to read it."""
    heading = element("h3", title) if title else ""
    return element("figure", heading, chart, element("figcaption", caption) if caption else "")


def note(text: str, *, warning: bool = False) -> Markup:
    """A paragraph that stands out."""
    block = _Paragraphs(element("p", text, class_="note warning" if warning else "note"))
    block.texts = [text]
    return block


def headlines(figures: Iterable[tuple[str, str]]) -> Markup:
    """A row of large figures, given as (what it is, its value)."""
    pairs = list(figures)
    cards = (element("div", element("dt", name), element("dd", value)) for name, value in pairs)
    block = _Paragraphs(element("dl", *cards, class_="headlines"))
    block.texts = [f"{name}: {value}" for name, value in pairs]
    return block


def table(columns: Sequence[str], rows: Iterable[Sequence[object]]) -> Markup:
    """A table whose columns of numbers are set to the right. Pass a number as text to choose its decimals."""
    cells = [[_cell(value) for value in row] for row in rows]
    is_numeric = _numeric_columns(columns, cells)

    def line(tag: str, texts: Sequence[str]) -> Markup:
        pairs = zip(texts, is_numeric, strict=True)
        return element("tr", *(element(tag, text, class_="number" if right else None) for text, right in pairs))

    head, body = element("thead", line("th", columns)), element("tbody", *(line("td", row) for row in cells))
    block = Table(element("div", element("table", head, body), class_="table"))
    block.columns, block.rows = columns, cells
    return block


def _numeric_columns(columns: Sequence[str], rows: Sequence[Sequence[str]]) -> list[bool]:
    return [all(_NUMERIC.fullmatch(row[index]) for row in rows) for index in range(len(columns))]


def _cell(value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, Integral):
        return f"{int(value):,}"
    if isinstance(value, Real):
        return significant(float(value))
    return value if isinstance(value, str) else "" if value is None else str(value)


def _section_html(section: Section) -> Markup:
    blocks = (block if isinstance(block, Markup) else element("p", block) for block in section.blocks)
    return element("section", element("h2", section.heading) if section.heading else "", *blocks) + "\n"


def _section_text(section: Section, width: int) -> str:
    body = "\n\n".join(filter(None, (_block_text(block, width) for block in section.blocks)))
    heading = terminal.printable(section.heading)
    return f"{heading}\n{'-' * len(heading)}\n{body}" if heading and body else body


def _block_text(block: str, width: int) -> str:
    if isinstance(block, Table):
        is_numeric = _numeric_columns(block.columns, block.rows)
        return terminal.table(block.columns, block.rows, is_numeric=is_numeric, width=width)
    if isinstance(block, _Paragraphs):
        return "\n".join(terminal.paragraph(text, width) for text in block.texts)
    return "" if isinstance(block, Markup) else terminal.paragraph(block, width)

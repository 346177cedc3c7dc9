"""One report, for the terminal and as a page. Charts appear on the page alone."""

import textwrap
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from markupsafe import Markup

from fairwatt.reporting import charts

WIDTH = 110


@dataclass(frozen=True)
class Grid:
    """A table of text. The first `labels` columns are words, and the others figures."""

    columns: Sequence[str]
    rows: Sequence[Sequence[str]]
    labels: int = 1


@dataclass(frozen=True)
class Part:
    heading: str
    blocks: Sequence[str | Grid]


def publish(path: Path, title: str, parts: Sequence[Part]) -> None:
    sections = [charts.Section(part.heading, [_for_page(block) for block in part.blocks]) for part in parts]
    charts.write_page(path, title, sections)
    show(title, parts)
    print(f"\nThe results are in {path.parent}; start with {path.name}.")


def show(title: str, parts: Sequence[Part]) -> None:
    print("".join(letter if letter.isprintable() else " " for letter in title))
    for part in parts:
        if part.heading:
            print(f"\n{part.heading}\n{'-' * len(part.heading)}")
        print("\n\n".join(_for_terminal(block) for block in part.blocks if not isinstance(block, Markup)))


def _for_page(block: str | Grid) -> str:
    return charts.table(block.columns, block.rows) if isinstance(block, Grid) else block


def _for_terminal(block: str | Grid) -> str:
    if isinstance(block, str):
        return textwrap.fill(block, WIDTH, break_on_hyphens=False, break_long_words=False)
    rows = [block.columns, *block.rows]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    formats = [f"{{:{'<' if place < block.labels else '>'}{width}}}" for place, width in enumerate(widths)]
    return "\n".join("  ".join(formats).format(*row).rstrip() for row in rows)

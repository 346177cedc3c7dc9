"""Tables of the two market studies, for the terminal and for their pages."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from rich.console import Console
from rich.table import Table

from fairwatt.reporting.charts import Section, table, write_page


class Sheet(NamedTuple):
    title: str
    columns: list[str]
    rows: list[list[str]]
    note: str

    def section(self) -> Section:
        return Section(self.title, [table(self.columns, self.rows), self.note])


def publish_sheets(
    title: str, paragraphs: Sequence[str], sheets: Sequence[Sheet], *, figures: Sequence[str], out: Path
) -> None:
    sections = [Section("", paragraphs), *(sheet.section() for sheet in sheets), Section("Figures", figures)]
    write_page(out / "index.html", title, sections)
    _print(title, paragraphs, sheets, page=out / "index.html")


def _print(title: str, paragraphs: Sequence[str], sheets: Sequence[Sheet], *, page: Path) -> None:
    console = Console(highlight=False, markup=False)
    console.print(title, style="bold")
    console.print(*paragraphs, sep="\n")
    for sheet in sheets:
        grid = Table(box=None, pad_edge=False)
        for place, heading in enumerate(sheet.columns):
            grid.add_column(heading.replace(", ", ",\n"), justify="right" if place else "left", no_wrap=True)
        for row in sheet.rows:
            grid.add_row(*row)
        console.print(f"\n{sheet.title}", style="bold")
        console.print(grid, sheet.note)
    console.print(f"\nThe figures are in {page}.", soft_wrap=True)

"""The arguments that several commands share. It imports nothing heavy, so help stays quick."""

from datetime import datetime
from pathlib import Path
from typing import Annotated, Any

import typer


def day_option(name: str, description: str) -> Any:
    return typer.Option(name, formats=["%Y-%m-%d"], metavar="DAY", help=description)


_FIRST = day_option("--from", "The first settlement day, as 2024-06-01.")
_LAST = day_option("--to", "The last settlement day, included.")

FolderPath = Annotated[Path, typer.Argument(help="Holds cooperative.toml and the input files.")]
Config = Annotated[Path | None, typer.Option(metavar="FILE", help="Other settings to use.")]
Out = Annotated[Path, typer.Option(metavar="DIR", help="Receives the results.")]
Figures = Annotated[Path, typer.Option(metavar="DIR", help="Receives the figures.")]
First = Annotated[datetime | None, _FIRST]
Last = Annotated[datetime | None, _LAST]
FirstDay = Annotated[datetime, _FIRST]
LastDay = Annotated[datetime, _LAST]

LiveFolder = Annotated[Path, typer.Argument(metavar="FOLDER", help="The cooperative's folder.")]
FoundingFolder = Annotated[Path, typer.Argument(metavar="FOLDER", help="Holds cooperative.toml and members.csv.")]
FoundingDay = Annotated[datetime | None, day_option("--from", "The first day; by default the next open.")]
Port = Annotated[int, typer.Option(min=1, max=65535, help="Of the pages and the API.")]

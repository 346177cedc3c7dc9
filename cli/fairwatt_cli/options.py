"""The arguments that the commands over a replay folder share. It imports nothing heavy, so help stays quick."""

from datetime import datetime
from pathlib import Path
from typing import Annotated

import typer

FolderPath = Annotated[Path, typer.Argument(help="Holds cooperative.toml and the input files.")]
Config = Annotated[Path | None, typer.Option(metavar="FILE", help="Other settings to use.")]
Out = Annotated[Path, typer.Option(metavar="DIR", help="Receives the results.")]
_FIRST = typer.Option("--from", formats=["%Y-%m-%d"], metavar="DAY", help="The first settlement day, as 2024-06-01.")
_LAST = typer.Option("--to", formats=["%Y-%m-%d"], metavar="DAY", help="The last settlement day, included.")
First = Annotated[datetime | None, _FIRST]
Last = Annotated[datetime | None, _LAST]
FirstDay = Annotated[datetime, _FIRST]
LastDay = Annotated[datetime, _LAST]

"""The arguments that the commands over a replay folder share. It imports nothing heavy, so help stays quick."""

from datetime import datetime
from pathlib import Path
from typing import Annotated

import typer

FolderPath = Annotated[Path, typer.Argument(help="Holds cooperative.toml and the input files.")]
Config = Annotated[Path | None, typer.Option(metavar="FILE", help="Other settings to use.")]
Out = Annotated[Path, typer.Option(metavar="DIR", help="Receives the results.")]
First = Annotated[
    datetime | None,
    typer.Option("--from", formats=["%Y-%m-%d"], metavar="DAY", help="The first settlement day, as 2024-06-01."),
]
Last = Annotated[
    datetime | None,
    typer.Option("--to", formats=["%Y-%m-%d"], metavar="DAY", help="The last settlement day, included."),
]

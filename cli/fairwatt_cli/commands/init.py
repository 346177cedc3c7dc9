"""`fairwatt init`."""

from pathlib import Path
from typing import Annotated

import typer


def command(folder: Annotated[Path, typer.Argument(metavar="FOLDER", help="It is made if need be.")]) -> None:
    """Write commented settings and example members, to start a cooperative from."""
    from fairwatt_app.operations.pilot.starter import write_starter

    write_starter(folder)
    typer.echo(f"Edit {folder / 'cooperative.toml'}, and put your members in {folder / 'members.csv'}.")
    typer.echo(f"Then run `fairwatt up {folder}`.")

from pathlib import Path
from typing import Annotated

import typer


def command(
    folder: Annotated[Path, typer.Argument(metavar="FOLDER", help="A replay folder, or a pilot's.")],
    config: Annotated[Path | None, typer.Option(help="Settings in place of FOLDER/cooperative.toml.")] = None,
    every: Annotated[bool, typer.Option("--all", help="List every case, not the first 20 of a kind.")] = False,
) -> None:
    """Report every problem in a folder without settling anything. Exits 1 if any is an error."""
    from fairwatt_app.operations.pilot.checking import check_any_folder

    report = check_any_folder(folder, config)
    for line in report.lines(most=None if every else 20):
        typer.echo(line)
    raise typer.Exit(1 if report.count("error") else 0)

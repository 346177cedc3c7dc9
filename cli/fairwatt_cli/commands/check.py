"""`fairwatt check`."""

from pathlib import Path
from typing import Annotated

import typer


def command(
    folder: Annotated[Path, typer.Argument(metavar="FOLDER", help="A replay folder.")],
    config: Annotated[Path | None, typer.Option(help="Settings in place of FOLDER/cooperative.toml.")] = None,
    every: Annotated[bool, typer.Option("--all", help="List every case, not the first 20 of a kind.")] = False,
) -> None:
    """Report every problem in a replay folder without settling it. Exits 1 if any is an error."""
    from fairwatt_app.replay.checking.folder import check_folder

    report = check_folder(folder, config)
    for line in report.lines(most=None if every else 20):
        typer.echo(line)
    raise typer.Exit(1 if report.count("error") else 0)

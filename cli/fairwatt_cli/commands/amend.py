"""`fairwatt amend`."""

from datetime import datetime
from pathlib import Path
from typing import Annotated

import typer


def command(
    folder: Annotated[Path, typer.Argument(metavar="FOLDER", help="The cooperative's folder.")],
    first: Annotated[
        datetime | None,
        typer.Option("--from", formats=["%Y-%m-%d"], metavar="DAY", help="By default the day after tomorrow."),
    ] = None,
    reason: Annotated[str, typer.Option(help="For the record of who changed what.")] = "",
) -> None:
    """Apply an edited cooperative.toml to a live cooperative, from a future day."""
    from fairwatt_app.operations.pilot.amending import amend
    from fairwatt_cli.output import notice

    typer.echo(amend(folder, from_day=first and first.date(), reason=reason, notify=notice))

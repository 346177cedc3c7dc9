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
    replace_later: Annotated[
        bool, typer.Option("--replace-later", help="Cancel any change that is recorded for a later day.")
    ] = False,
) -> None:
    """Apply an edited cooperative.toml to a live cooperative, from a future day."""
    from fairwatt_app.operations.pilot.amending import amend
    from fairwatt_cli.output import notice

    day = first and first.date()
    typer.echo(amend(folder, from_day=day, reason=reason, replace_later=replace_later, notify=notice))

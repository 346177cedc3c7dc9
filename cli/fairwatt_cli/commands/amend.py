from datetime import datetime
from typing import Annotated

import typer

from fairwatt_cli.options import LiveFolder, day_option


def command(
    folder: LiveFolder,
    first: Annotated[datetime | None, day_option("--from", "By default the day after tomorrow.")] = None,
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

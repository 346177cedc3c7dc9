from datetime import datetime
from typing import Annotated

import typer

from fairwatt_cli.options import LiveFolder, day_option


def command(
    folder: LiveFolder,
    today: Annotated[datetime, day_option("--today", "Today's date, by your own calendar.")],
) -> None:
    """Confirm the date after downtime, so that the missed deadlines close."""
    from fairwatt_app.operations.pilot.catching_up import catch_up
    from fairwatt_cli.output import notice

    typer.echo(catch_up(folder, today=today.date(), notify=notice))

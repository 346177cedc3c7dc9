"""`fairwatt catch-up`."""

from datetime import datetime
from pathlib import Path
from typing import Annotated

import typer


def command(
    folder: Annotated[Path, typer.Argument(metavar="FOLDER", help="The cooperative's folder.")],
    today: Annotated[
        datetime, typer.Option(formats=["%Y-%m-%d"], metavar="DAY", help="Today's date, by your own calendar.")
    ],
) -> None:
    """Confirm the date after downtime, so that the missed deadlines close."""
    from fairwatt_app.operations.pilot.catching_up import catch_up
    from fairwatt_cli.output import notice

    typer.echo(catch_up(folder, today=today.date(), notify=notice))

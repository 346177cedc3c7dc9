"""`fairwatt found`."""

from datetime import datetime
from pathlib import Path
from typing import Annotated

import typer


def command(
    folder: Annotated[Path, typer.Argument(metavar="FOLDER", help="Holds cooperative.toml and members.csv.")],
    first: Annotated[
        datetime | None,
        typer.Option("--from", formats=["%Y-%m-%d"], metavar="DAY", help="The first day; by default the next open."),
    ] = None,
) -> None:
    """Found a cooperative on the Kafka that FAIRWATT_KAFKA names. `up` does this by itself."""
    from fairwatt_app.operations.pilot.founding import describe_start, found_deployment

    plan, token = found_deployment(folder, first_day=first and first.date())
    typer.echo(describe_start(plan, token))

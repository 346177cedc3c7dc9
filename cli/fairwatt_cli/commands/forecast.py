from pathlib import Path
from typing import Annotated

import typer

from fairwatt_cli.options import Config, FirstDay, LastDay


def command(
    folder: Annotated[
        Path, typer.Argument(metavar="FOLDER", help="Holds cooperative.toml, members, and any readings and weather.")
    ],
    first: FirstDay,
    last: LastDay,
    out: Annotated[Path, typer.Option(metavar="FILE", help="The CSV file to write.")],
    config: Config = None,
) -> None:
    """Forecast every member's output, each day from what was known at its gate."""
    from fairwatt_app.replay.forecasting import write_forecasts
    from fairwatt_cli.output import notice, progress_bar, say

    with progress_bar() as progress:
        *warnings, result = write_forecasts(
            folder, config=config, first=first.date(), last=last.date(), out=out, progress=progress
        )
    for warning in warnings:
        notice(warning)
    say(result)

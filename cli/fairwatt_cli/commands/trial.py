from pathlib import Path
from typing import Annotated

import typer

from fairwatt_cli.options import Port


def command(
    folder: Annotated[Path, typer.Argument(metavar="[FOLDER]", help="New, or an earlier trial's.")] = Path("out/pilot"),
    port: Port = 8000,
    speed: Annotated[int, typer.Option(min=2, max=10_000, help="How many times as fast the clock runs.")] = 300,
) -> None:
    """Try a live cooperative: simulated members and a battery stream on a fast clock."""
    from fairwatt_app.operations.pilot.trial.run import run_trial
    from fairwatt_cli.output import say

    run_trial(folder, port=port, speed=speed, notify=say)

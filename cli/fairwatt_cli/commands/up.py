from typing import Annotated

import typer

from fairwatt_cli.options import FoundingDay, FoundingFolder, Port


def command(
    folder: FoundingFolder,
    port: Port = 8000,
    host: Annotated[str, typer.Option(metavar="ADDRESS", help="Where they listen.")] = "127.0.0.1",
    kafka_port: Annotated[
        int | None, typer.Option(min=1, max=65535, help="It is remembered. At first 9092, if that is free.")
    ] = None,
    first: FoundingDay = None,
    partitions: Annotated[int | None, typer.Option(min=1, max=64, help="Fixed at the founding; by default 2.")] = None,
    speed: Annotated[
        float | None, typer.Option(min=1, max=100_000, help="Founds a trial whose clock runs this many times as fast.")
    ] = None,
) -> None:
    """Run a live cooperative on this machine, keeping its data in FOLDER/state."""
    from fairwatt_app.operations.pilot.running import run_pilot
    from fairwatt_app.operations.pilot.services import Options
    from fairwatt_cli.output import say

    if speed is not None and not speed >= 1:
        raise typer.BadParameter("it must be a number", param_hint="--speed")
    day = first and first.date()
    options = Options(
        port=port, host=host, kafka_port=kafka_port, partitions=partitions, first_day=day, speed=speed, notify=say
    )
    run_pilot(folder, options)

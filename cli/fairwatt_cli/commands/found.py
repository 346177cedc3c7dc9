"""`fairwatt found`."""

from contextlib import closing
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
    from fairwatt.errors import InputError
    from fairwatt.runtime.config import Deployment
    from fairwatt.runtime.engines.kafka_log import KafkaLog
    from fairwatt.runtime.serving import Serving
    from fairwatt_app.operations.pilot.founding import describe_start, found, plan_founding
    from fairwatt_services.clock.recall import last_tick

    deployment = Deployment.from_environment()
    if "kafka" not in deployment.model_fields_set:
        raise InputError(
            f"set FAIRWATT_KAFKA to the brokers' HOST:PORT; or, on one machine, run `fairwatt up {folder}`"
        )
    plan = plan_founding(folder, first_day=first and first.date(), is_trial=Serving.from_environment().clock_speed > 1)
    with closing(KafkaLog(deployment)) as log:
        log.create_topics()
        if last_tick(log) is not None:
            raise InputError("the cooperative has already been founded; `fairwatt amend` changes its settings")
        token = found(log, plan)
    typer.echo(describe_start(plan, token))

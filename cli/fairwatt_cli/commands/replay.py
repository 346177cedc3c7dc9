from datetime import datetime
from enum import StrEnum
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer


class EngineName(StrEnum):
    EMBEDDED = "embedded"
    KAFKA = "kafka"


def _day(name: str, description: str) -> Any:
    return typer.Option(name, formats=["%Y-%m-%d"], metavar="DAY", help=description)


def command(
    folder: Annotated[Path, typer.Argument(help="Holds cooperative.toml and the input files.")],
    out: Annotated[Path, typer.Option(metavar="DIR", help="Receives the results.")],
    config: Annotated[Path | None, typer.Option(metavar="FILE", help="Other settings to use.")] = None,
    first: Annotated[datetime | None, _day("--from", "The first settlement day, as 2024-06-01.")] = None,
    last: Annotated[datetime | None, _day("--to", "The last settlement day, included.")] = None,
    engine: Annotated[EngineName, typer.Option(help="One process, or one a service.")] = EngineName.EMBEDDED,
    kafka: Annotated[str | None, typer.Option(metavar="HOST:PORT", help="By default a throwaway broker.")] = None,
    redis: Annotated[str | None, typer.Option(metavar="URL", help="By default a throwaway server.")] = None,
    partitions: Annotated[int, typer.Option(min=1, max=64, help="Of each partitioned topic.")] = 1,
    workers: Annotated[int, typer.Option(min=1, max=64, help="Of each service, on Kafka.")] = 1,
) -> None:
    """Settle the past days in a folder, and write payments and a report."""
    from fairwatt.errors import InputError
    from fairwatt.files import load_folder
    from fairwatt_app.replay.engines import embedded_engine
    from fairwatt_app.replay.replay import EngineFactory, replay
    from fairwatt_app.replay.span import find_span

    open_engine: EngineFactory = partial(embedded_engine, redis_url=redis, partitions=partitions)
    if engine is EngineName.KAFKA:
        from fairwatt_app.replay.kafka_engine import kafka_engine

        open_engine = partial(kafka_engine, kafka=kafka, redis_url=redis, partitions=partitions, workers=workers)
    elif kafka or workers > 1:
        raise InputError("--kafka and --workers go with --engine kafka")
    inputs = load_folder(folder, config)
    replay(inputs, find_span(inputs, first and first.date(), last and last.date()), out, open_engine)

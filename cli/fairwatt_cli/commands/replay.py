from contextlib import ExitStack
from enum import StrEnum
from typing import Annotated

import typer

from fairwatt_cli.options import Config, First, FolderPath, Last, Out


class EngineName(StrEnum):
    EMBEDDED = "embedded"
    KAFKA = "kafka"


def command(
    folder: FolderPath,
    out: Out,
    config: Config = None,
    first: First = None,
    last: Last = None,
    engine: Annotated[EngineName, typer.Option(help="Built in, or a worker a service.")] = EngineName.EMBEDDED,
    kafka: Annotated[str | None, typer.Option(metavar="HOST:PORT", help="By default a throwaway broker.")] = None,
    redis: Annotated[str | None, typer.Option(metavar="URL", help="A throwaway one if it is needed.")] = None,
    partitions: Annotated[int, typer.Option(min=1, max=64, help="Of each partitioned topic.")] = 1,
    workers: Annotated[int, typer.Option(min=1, max=64, help="Of each service, on Kafka.")] = 1,
) -> None:
    """Settle the past days in a folder, and write payments and a report."""
    from fairwatt_app.replay.run import EngineChoice, replay_folder
    from fairwatt_cli.output import notice, progress_bar, show

    choice = EngineChoice(name=engine.value, kafka=kafka, redis_url=redis, partitions=partitions, workers=workers)
    with ExitStack() as stack:
        with progress_bar() as progress:
            replaying = replay_folder(
                folder,
                config=config,
                first=first and first.date(),
                last=last and last.date(),
                out=out,
                engine=choice,
                progress=progress,
                notify=notice,
            )
            finished = stack.enter_context(replaying)
        show(finished.summary(), out / "report.html")
        finished.check_all_settled()

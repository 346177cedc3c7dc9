"""`fairwatt.replay`."""

import warnings
from dataclasses import dataclass, field
from typing import Literal

import polars as pl

from fairwatt.errors import InputError, InputWarning
from fairwatt.reporting.document import Document
from fairwatt.settings import Settings
from fairwatt_app.api.arguments import Day, PathLike, as_day, as_path, as_text, as_whole_number, input_folder
from fairwatt_app.api.errors import python_errors, with_keywords
from fairwatt_app.callbacks import Progress, ignore
from fairwatt_app.replay.finished import FinishedReplay
from fairwatt_app.replay.outputs import read_outputs
from fairwatt_app.replay.run import EngineChoice, file_warnings, replay_folder
from fairwatt_app.research.simulator.simulation import Simulation


@dataclass(frozen=True, kw_only=True, eq=False)
class ReplayResult:
    """The first five frames have the columns of the CSV files of their names, net of all revisions.

    Amounts are exact decimals, and `period_start` is in UTC. `unsettled` lists the periods that lack a price, which
    have no row in `payments` or `periods`.
    """

    payments: pl.DataFrame = field(repr=False)
    periods: pl.DataFrame = field(repr=False)
    dispatch: pl.DataFrame = field(repr=False)
    ranking: pl.DataFrame = field(repr=False)
    rejections: pl.DataFrame = field(repr=False)
    unsettled: pl.DataFrame = field(repr=False)
    settings: Settings = field(repr=False)
    summary: Document
    warnings: tuple[str, ...]


def replay(
    folder: PathLike | Simulation,
    config: PathLike | None = None,
    first: Day | None = None,
    last: Day | None = None,
    out: PathLike | None = None,
    *,
    engine: Literal["embedded", "kafka"] = "embedded",
    kafka: str | None = None,
    redis: str | None = None,
    partitions: int = 1,
    workers: int = 1,
    progress: Progress | None = None,
) -> ReplayResult:
    """Settles the past days in a folder, or in the result of `simulate`.

    `config` names other settings than the folder's, and `first` and `last` choose settlement days, both included.
    With `out`, the CSV files, the report and the ledger are also written there. `progress` is called with the periods
    done, the periods in all, and the present stage. The other options are those of `fairwatt replay`.

    Raises InputError for input that cannot be used. If only some periods lack a price, the others are returned with
    an InputWarning.
    """
    with python_errors(), input_folder(folder) as path:
        choice = EngineChoice(
            name=engine,
            kafka=None if kafka is None else as_text("kafka", kafka),
            redis_url=None if redis is None else as_text("redis", redis),
            partitions=as_whole_number("partitions", partitions),
            workers=as_whole_number("workers", workers),
        )
        with replay_folder(
            path,
            config=as_path("config", config),
            first=as_day("first", first),
            last=as_day("last", last),
            out=as_path("out", out),
            engine=choice,
            progress=progress or ignore,
        ) as finished:
            result = _result(finished)
    for message in result.warnings:
        warnings.warn(message, InputWarning, stacklevel=2)
    return result


def _result(finished: FinishedReplay) -> ReplayResult:
    frames, messages = read_outputs(finished.ledger), file_warnings(finished.folder)
    try:
        finished.check_all_settled()
    except InputError as error:
        if frames["periods"].is_empty():
            raise
        messages.append(with_keywords(str(error)))
    return ReplayResult(
        **frames,
        unsettled=finished.unsettled(),
        settings=finished.folder.settings,
        summary=finished.summary(),
        warnings=tuple(messages),
    )

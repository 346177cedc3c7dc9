"""Gives the result of `read_table` without holding the file in memory, or says why it cannot."""

import os
import shutil
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

from fairwatt.errors import InputError
from fairwatt.files import limits
from fairwatt.files.job import Job
from fairwatt.files.options import ReadOptions
from fairwatt.files.pieces.pooling import Answers, NotInPiecesError, Round
from fairwatt.files.pieces.spill import Spill
from fairwatt.files.pieces.splitting import SplitFile
from fairwatt.files.pieces.stored import StoredTable
from fairwatt.files.reading import job_for, read_table
from fairwatt.files.series.reading import read_series
from fairwatt.files.table import Kind, Table
from fairwatt.files.words import use_words_for
from fairwatt.settings import Settings

MAX_ROUNDS = 6


@dataclass(frozen=True)
class PieceReader:
    """The tables that it reads last as long as the folder `scratch`. `notify` hears of a large file read at once."""

    scratch: Path
    notify: Callable[[str], None]

    def __call__(self, kind: Kind, source: Path, *, name: str, settings: Settings, options: ReadOptions) -> Table:
        size = source.stat().st_size
        if kind in ("forecasts", "readings") and size > 2 * limits.PIECE_BYTES and os.access(source, os.R_OK):
            try:
                return _read_in_pieces(job_for(kind, name, settings, options), source, self.scratch)
            except NotInPiecesError as why:
                if size > limits.MAX_BYTES:
                    raise InputError(
                        f"{name}: a file of over {limits.MAX_BYTES:,} bytes must be read in pieces, and this cannot "
                        f"be, because {why}. Change that, or split the folder by days"
                    ) from None
                self.notify(f"{name} is read at once, which takes about ten times its size in memory, because {why}")
        return read_table(kind, source, name=name, settings=settings, options=options)


def _read_in_pieces(job: Job, path: Path, scratch: Path) -> Table:
    if job.options.columns or job.options.member:
        raise NotInPiecesError("a column or a member is chosen in the settings")
    use_words_for(path)
    try:
        file = SplitFile(replace(job, whole=Round({})), path, scratch)
    except InputError:
        raise NotInPiecesError("it is not a table in one encoding throughout") from None
    presumed: Answers = {}
    for _ in range(MAX_ROUNDS):
        this_round = Round(presumed)
        if table := _read_round(replace(job, warnings=[], whole=this_round), this_round, file, scratch):
            shutil.rmtree(file.spill.folder)
            return table
        presumed = this_round.found
    raise NotInPiecesError("its members' rows are written in too many different ways")


def _read_round(job: Job, this_round: Round, file: SplitFile, scratch: Path) -> Table | None:
    """Returns None if the round presumed something that proved false. Until that is known, no refusal counts."""
    rows, rejected, obstacle = Spill(scratch), Spill(scratch), None
    for sheet in file.pieces():
        try:
            piece = read_series(job, sheet)
        except InputError as error:
            obstacle = obstacle or f"some members' rows are refused ({error})"
        except NotInPiecesError as why:
            obstacle = obstacle or str(why)
        else:
            rows.add(piece.rows)
            rejected.add(piece.rejected)
    if not this_round.is_confirmed:
        for spill in (rows, rejected):
            shutil.rmtree(spill.folder)
        return None
    if obstacle or job.warnings:
        raise NotInPiecesError(obstacle or f"some members' rows draw a warning ({job.warnings[0]})")
    this_round.judge()
    return StoredTable(
        job.kind,
        job.name,
        warnings=tuple(job.warnings),
        period_minutes=job.settings.period_minutes,
        stored_rows=rows,
        stored_rejected=rejected,
    )

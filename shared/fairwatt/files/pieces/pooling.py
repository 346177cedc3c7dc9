"""Answers the reader's questions about the whole file while it sees only a piece."""

from collections import defaultdict
from collections.abc import Callable

import polars as pl

from fairwatt.files.whole import WholeFile

Answers = dict[str, pl.DataFrame]


class NotInPiecesError(Exception):
    """Reading the file in pieces might give another result than reading it at once. The message says why."""


class Round(WholeFile):
    """One reading of all the pieces.

    It presumes the answers that the round before found, or else those of the first piece that asks. If all the pieces
    together give the same answers, then each was read exactly as it would have been within the whole file.
    """

    def __init__(self, presumed: Answers) -> None:
        self.found: Answers = {}
        self._presumed = dict(presumed)
        self._judges: dict[str, Callable[[pl.DataFrame], None]] = {}
        self._findings: dict[str, list[pl.DataFrame]] = defaultdict(list)

    @property
    def is_confirmed(self) -> bool:
        return all(answer.equals(self._presumed[topic]) for topic, answer in self.found.items())

    def has(self, topic: str, is_here: object) -> bool:
        return not self.values(topic, pl.DataFrame({"has": [bool(is_here)]}).filter("has")).is_empty()

    def values(self, topic: str, here: pl.DataFrame) -> pl.DataFrame:
        here = _union(here)
        self.found[topic] = _union(self.found.get(topic, here), here)
        return _union(self._presumed.setdefault(topic, here), here)

    def agreed(self, topic: str, here: object) -> None:
        if len(self.values(topic, pl.DataFrame({"text": [repr(here)]}))) > 1:
            self.needed(f"its members differ in {topic}")

    def conclude(self, topic: str, judge: Callable[[pl.DataFrame], None], findings: pl.DataFrame) -> None:
        self._judges[topic] = judge
        self._findings[topic].append(findings)

    def needed(self, why: str) -> None:
        raise NotInPiecesError(why)

    def judge(self) -> None:
        """Call it once the round is confirmed."""
        for topic, judge in self._judges.items():
            judge(pl.concat(self._findings[topic]).sort("member", maintain_order=True))


def _union(*frames: pl.DataFrame) -> pl.DataFrame:
    return pl.concat(frames).unique().sort(pl.all())

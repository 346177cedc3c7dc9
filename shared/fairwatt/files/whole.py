"""The questions about a file that only all of its rows can answer.

A large file is read in pieces, each of which has all the rows of some members. So a step of the reader may look at one
row, or at one member's rows, as it likes. To decide anything from several members' rows, it must ask `Job.whole`.
"""

from collections.abc import Callable

import polars as pl


class WholeFile:
    """For a file that is read at once, the rows at hand are the answer. A `topic` names one question."""

    def has(self, topic: str, is_here: object) -> bool:
        """Whether the file has something, given whether the rows at hand have."""
        return bool(is_here)

    def values(self, topic: str, here: pl.DataFrame) -> pl.DataFrame:
        """The whole file's values, given those at hand. Their order and their repeats mean nothing."""
        return here

    def agreed(self, topic: str, here: object) -> None:
        """Declares a finding that holds for the file if it holds for every piece."""

    def conclude(self, topic: str, judge: Callable[[pl.DataFrame], None], findings: pl.DataFrame) -> None:
        """Has the whole file's findings judged, in order of `member`. The judge may only warn or raise."""
        judge(findings)

    def needed(self, why: str) -> None:
        """Declares that what follows cannot be done in pieces."""


AT_ONCE = WholeFile()

"""What the price services have in common."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import Literal

import polars as pl

from fairwatt.errors import DependencyError, InputError
from fairwatt.files.price_replies import prices_in
from fairwatt.files.table import PRICES
from fairwatt.runtime.edge.calling import Caller
from fairwatt.settings import Settings

Product = Literal["day_ahead", "imbalance"]
COLUMNS: dict[Product, tuple[str, ...]] = {"day_ahead": PRICES[:1], "imbalance": PRICES[1:]}
HOUR, DAY = 3600, 86_400


class Source(ABC):
    name: str
    remembered_replies = 4

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._rows_in = lru_cache(self.remembered_replies)(self._parsed)  # Most are the same as the last time.

    def prices(self, product: Product, spans: Sequence[range]) -> Iterator[pl.DataFrame]:
        """Each reply's `period_start` and the product's columns, within the spans. A price may be null."""
        period = pl.col("period_start")
        is_wanted = pl.any_horizontal(False, *(period.is_between(span.start, span.stop - 1) for span in spans))
        for rows in self._fetch(product, spans) if spans else ():
            yield rows.filter(is_wanted).select(period, *COLUMNS[product])

    @abstractmethod
    def _fetch(self, product: Product, spans: Sequence[range]) -> Iterator[pl.DataFrame]: ...

    def _read(self, caller: Caller, reply: bytes) -> pl.DataFrame:
        """A reply that cannot be understood is the service's fault, and may be right the next time."""
        try:
            return self._rows_in(reply)
        except InputError as error:
            raise DependencyError(caller.without_secret(str(error))) from None

    def _parsed(self, reply: bytes) -> pl.DataFrame:
        return prices_in(reply, self._settings, name=f"{self.name}'s reply").rows


def pieces(spans: Sequence[range], longest_days: int) -> Iterator[range]:
    """
    >>> [(piece.start // DAY, piece.stop // DAY) for piece in pieces([range(0, 10 * DAY)], 7)]
    [(0, 7), (7, 10)]
    """
    for span in spans:
        for start in range(span.start, span.stop, longest_days * DAY):
            yield range(start, min(start + longest_days * DAY, span.stop))

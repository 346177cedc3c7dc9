"""Elexon Insights: Great Britain's system prices, and its market index in place of a day-ahead price."""

from collections.abc import Iterator, Sequence

import polars as pl

from fairwatt.rules.periods import Calendar, format_instant
from fairwatt.runtime.edge.calling import Caller, Manners
from fairwatt.runtime.edge.connections import Connections
from fairwatt.settings import Settings
from fairwatt_services.price_feed.source import HOUR, Product, Source, pieces

LONGEST_DAYS = 7
GAP_SECONDS = 0.05
_BRITAIN = Calendar("Europe/London", 30)


class Elexon(Source):
    name, remembered_replies = "Elexon", 100

    def __init__(self, settings: Settings, connections: Connections, manners: Manners) -> None:
        super().__init__(settings)
        self._url = connections.elexon_url
        self._caller = Caller(self.name, manners, gap_seconds=GAP_SECONDS)

    def _fetch(self, product: Product, spans: Sequence[range]) -> Iterator[pl.DataFrame]:
        if product == "day_ahead":
            yield from map(self._index, pieces(spans, LONGEST_DAYS))
            return
        for day in sorted({_BRITAIN.day_of(at) for span in spans for at in (*span[::HOUR], span[-1])}, reverse=True):
            reply = self._caller.get(f"{self._url}/balancing/settlement/system-prices/{day}", {})
            yield self._read(self._caller, reply)

    def _index(self, span: range) -> pl.DataFrame:
        """Both ends are included, and the other provider's prices are zeros."""
        last = span.stop - _BRITAIN.step
        query = {"from": format_instant(span.start), "to": format_instant(last), "dataProviders": "APXMIDP"}
        return self._read(self._caller, self._caller.get(f"{self._url}/balancing/pricing/market-index", query))

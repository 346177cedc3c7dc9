"""Energinet's Energi Data Service: Denmark's day-ahead and imbalance prices."""

import json
from collections.abc import Iterator, Sequence
from datetime import UTC, datetime
from typing import Any, NamedTuple

import polars as pl

from fairwatt.errors import DependencyError
from fairwatt.rules.periods import parse_instant
from fairwatt.runtime.edge.calling import Caller, Manners
from fairwatt.runtime.edge.connections import Connections
from fairwatt.settings import Settings
from fairwatt_services.price_feed.source import Product, Source, pieces

LONGEST_DAYS = 400
MOST_PAGES = 100
GAP_SECONDS = 60  # It allows one request a minute for each data set.
_QUARTERS_BEGIN = parse_instant("2025-10-01T00:00+02:00")


class DataSet(NamedTuple):
    name: str
    time: str
    price: str
    covers: range


_DATA_SETS: dict[Product, tuple[DataSet, ...]] = {
    "day_ahead": (
        DataSet("Elspotprices", "HourUTC", "SpotPrice", range(_QUARTERS_BEGIN)),
        DataSet("DayAheadPrices", "TimeUTC", "DayAheadPrice", range(_QUARTERS_BEGIN, 2**40)),
    ),
    "imbalance": (DataSet("ImbalancePrice", "TimeUTC", "ImbalancePrice", range(2**40)),),
}


class Energinet(Source):
    name = "Energinet"

    def __init__(self, settings: Settings, connections: Connections, manners: Manners) -> None:
        super().__init__(settings)
        self._url = connections.energinet_url
        data_sets = (each for some in _DATA_SETS.values() for each in some)
        self._callers = {each: Caller(self.name, manners, gap_seconds=GAP_SECONDS) for each in data_sets}

    def _fetch(self, product: Product, spans: Sequence[range]) -> Iterator[pl.DataFrame]:
        """Requests are scarce and rows are not, so one request covers all the spans."""
        for data in _DATA_SETS[product]:
            whole = range(max(spans[0].start, data.covers.start), min(spans[-1].stop, data.covers.stop))
            for span in pieces([whole], LONGEST_DAYS):
                reply = json.dumps({"records": self._records(data, span)}).encode()
                yield self._read(self._callers[data], reply)

    def _records(self, data: DataSet, span: range) -> list[dict[str, Any]]:
        """The pages are read as one, since an hour's quarters may be on two of them."""
        area = self._settings.price_feed.area
        price = data.price + self._settings.currency
        start, end = (f"{datetime.fromtimestamp(edge, UTC):%Y-%m-%dT%H:%M}" for edge in (span.start, span.stop))
        query = {"start": start, "end": end, "timezone": "UTC", "filter": json.dumps({"PriceArea": [area]})}
        query |= {"columns": f"{data.time},PriceArea,{price}", "sort": f"{data.time} asc", "limit": "0"}
        records: list[dict[str, Any]] = []
        for _ in range(MOST_PAGES):
            reply = self._callers[data].get(f"{self._url}/dataset/{data.name}", query | {"offset": len(records)})
            page, total = self._page(reply, (data.time, "PriceArea", price))
            records += page
            if not page or len(records) >= total:
                return [record for record in records if record["PriceArea"] == area and record[price] is not None]
        raise DependencyError(f"{self.name} sent more than {MOST_PAGES} pages")

    def _page(self, reply: bytes, fields: Sequence[str]) -> tuple[list[dict[str, Any]], int]:
        try:
            page = json.loads(reply)
            return [{name: record[name] for name in fields} for record in page["records"]], int(page.get("total") or 0)
        except (ValueError, KeyError, TypeError, RecursionError):
            raise DependencyError(f"{self.name}'s reply is not JSON with records of {', '.join(fields)}") from None

"""The ENTSO-E Transparency Platform: day-ahead (A44) and imbalance (A85) prices."""

import re
from collections.abc import Iterator, Sequence
from datetime import UTC, datetime

import polars as pl

from fairwatt.errors import DependencyError, InputError
from fairwatt.runtime.edge.calling import Caller, Manners
from fairwatt.runtime.edge.connections import FILE_NAME, Connections
from fairwatt.settings import Settings
from fairwatt.settings.areas import entsoe_code
from fairwatt_services.price_feed.source import Product, Source, pieces

LONGEST_DAYS = 92
SERIES_PER_PAGE = 100
MOST_PAGES = 48
GAP_SECONDS, PENALTY_SECONDS = 0.2, 600  # It allows 400 requests a minute, and then shuts a token out for ten.
_SERIES = re.compile(rb"<(\w+:)?TimeSeries[ >]")


class Entsoe(Source):
    name = "ENTSO-E"

    def __init__(self, settings: Settings, connections: Connections, manners: Manners) -> None:
        super().__init__(settings)
        if (token := connections.entsoe_token) is None:
            raise InputError(f"ENTSO-E needs a token; set FAIRWATT_ENTSOE_TOKEN, in {FILE_NAME} or the environment")
        self._url, self._token = connections.entsoe_url, token
        self._caller = Caller(
            self.name, manners, gap_seconds=GAP_SECONDS, penalty_seconds=PENALTY_SECONDS, secret=token
        )

    def _fetch(self, product: Product, spans: Sequence[range]) -> Iterator[pl.DataFrame]:
        feed = self._settings.price_feed
        for span in pieces(spans, LONGEST_DAYS):
            if product == "day_ahead":
                yield from self._day_ahead(span, entsoe_code(feed.area))
            else:
                query = {"documentType": "A85", "controlArea_Domain": entsoe_code(feed.imbalance_area or feed.area)}
                yield self._read(self._caller, self._get(span, query))

    def _day_ahead(self, span: range, area: str) -> Iterator[pl.DataFrame]:
        query = {"documentType": "A44", "in_Domain": area, "out_Domain": area, "contract_MarketAgreement.type": "A01"}
        for page in range(MOST_PAGES):
            reply = self._get(span, query | {"offset": str(page * SERIES_PER_PAGE)})
            yield self._read(self._caller, reply)
            if len(_SERIES.findall(reply)) < SERIES_PER_PAGE:
                return
        raise DependencyError(f"{self.name} sent more than {MOST_PAGES} pages for {LONGEST_DAYS} days")

    def _get(self, span: range, query: dict[str, str]) -> bytes:
        """It may say with status 400 that it has no data."""
        start, end = (f"{datetime.fromtimestamp(edge, UTC):%Y%m%d%H%M}" for edge in (span.start, span.stop))
        whole = {"securityToken": self._token.get_secret_value(), **query, "periodStart": start, "periodEnd": end}
        return self._caller.get(self._url, whole, also=(400,))

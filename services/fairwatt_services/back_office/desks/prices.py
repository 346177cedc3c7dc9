"""The price feed's desk."""

from fairwatt.events.feedback import CORRECTION
from fairwatt.files.table import PRICES
from fairwatt_services.back_office.desks.desk import Desk

_SETTLED = f"""
SELECT period_start, {", ".join(PRICES)} FROM revisions WHERE period_start >= ? AND period_start < ?
QUALIFY revision = max(revision) OVER (PARTITION BY period_start)
"""


class PriceDesk(Desk):
    def waiting_periods(self) -> list[int]:
        query = "SELECT period_start FROM parked_periods WHERE missing <> ? ORDER BY 1"
        return [period for (period,) in self._office.query(query, CORRECTION)]

    def settled_prices(self, start: int, end: int) -> dict[tuple[int, str], float]:
        rows = self._office.query(_SETTLED, start, end)
        return {(period, name): price for period, *prices in rows for name, price in zip(PRICES, prices, strict=True)}

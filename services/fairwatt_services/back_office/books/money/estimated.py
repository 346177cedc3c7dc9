"""How much of a stretch of time is still estimated."""

from dataclasses import dataclass

from duckdb import DuckDBPyConnection as Connection

from fairwatt.reporting.formats import count, kwh
from fairwatt_services.back_office.books.money.terms import LOG_END
from fairwatt_services.back_office.books.queries import rows

_TOTALS = """
SELECT count(DISTINCT period_start) AS periods, max(period_start) AS last,
    count(*) FILTER (kind = 'missing') AS missing, count(*) FILTER (kind = 'marked') AS marked,
    coalesce(sum(energy_wh) FILTER (kind <> 'storage'), 0) AS energy_wh,
    count(*) FILTER (kind = 'storage') AS simulated,
    coalesce(sum(energy_wh) FILTER (kind = 'storage'), 0) AS simulated_wh
FROM {source} WHERE period_start >= $start AND period_start < $end AND ($member IS NULL OR member = $member)
"""


@dataclass(frozen=True)
class Estimated:
    """It is false if nothing is estimated. A missing reading may stand as 0 kWh, so the counts matter too."""

    periods: int
    last: int | None  # The latest of those periods.
    missing: int
    marked: int
    energy_wh: int
    simulated: int
    simulated_wh: int

    def __bool__(self) -> bool:
        return self.periods > 0

    def __str__(self) -> str:
        """
        >>> print(Estimated(periods=2, last=0, missing=3, marked=0, energy_wh=1500, simulated=0, simulated_wh=0))
        2 periods, with 3 readings missing (1.5 kWh as estimated)
        """
        kinds = {"missing": self.missing, "marked as estimated": self.marked}
        readings = " and ".join(f"{count(cases, 'reading')} {kind}" for kind, cases in kinds.items() if cases)
        parts = [f"{readings} ({kwh(self.energy_wh)} kWh as estimated)"] if readings else []
        if self.simulated:
            parts.append(f"{count(self.simulated, 'storage flow')} simulated ({kwh(self.simulated_wh)} kWh)")
        return f"{count(self.periods, 'period')}, with {' and '.join(parts)}"


def still_estimated(
    ledger: Connection, *, start: int = 0, end: int = 2**62, member: str | None = None, before_offset: int = LOG_END
) -> Estimated:
    """Periods that wait for a price count too."""
    source = "estimates" if before_offset == LOG_END else f"estimates_before({before_offset:d})"
    return Estimated(**rows(ledger, _TOTALS.format(source=source), start=start, end=end, member=member)[0])

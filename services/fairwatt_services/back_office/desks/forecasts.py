"""The forecaster's desk."""

from datetime import date

import polars as pl

from fairwatt.events.sites import SITE_RANGES
from fairwatt.rules.inputs import Flag
from fairwatt_services.back_office.desks.desk import Desk

_SITE = pl.Struct({"technology": pl.String, **dict.fromkeys(SITE_RANGES, pl.Float64)})
_SITES = """
SELECT member, capacity_kw, "group", coalesce(site, '{}') AS site FROM register($day)
WHERE status IN ('active', 'probation') AND capacity_kw > 0 AND first_day <= $day ORDER BY member
"""
# A reading that waits for a price teaches as well as one that is paid.
_READINGS = f"""
WITH settled AS (
    SELECT log_offset, period_start, member, energy_wh, capacity_wh, flags FROM postings
    UNION ALL SELECT log_offset, period_start, member, energy_wh, capacity_wh, flags FROM deferred_readings
)
SELECT member, period_start, arg_max(energy_wh / capacity_wh, log_offset)::FLOAT AS share FROM settled
WHERE period_start >= $since AND capacity_wh > 0 AND flags & {Flag.ESTIMATED | Flag.CURTAILED:d} = 0 GROUP BY ALL
"""


class ForecastDesk(Desk):
    def last_decision(self) -> int:
        return int(self._office.query("SELECT max(log_offset) FROM decisions")[0][0])

    def sites(self, day: date) -> pl.DataFrame:
        return self._frame(_SITES, day=day).with_columns(pl.col("site").str.json_decode(_SITE)).unnest("site")

    def readings(self, since: int) -> pl.DataFrame:
        return self._frame(_READINGS, since=since)

    def weather(self, since: int) -> pl.DataFrame:
        return self._frame("FROM weather WHERE period_start >= $since", since=since)

    def places_with_weather(self, *, issued_since: int, period: int) -> set[str]:
        query = "SELECT DISTINCT place FROM weather WHERE issued_at > ? AND period_start = ?"
        return {place for (place,) in self._office.query(query, issued_since, period)}

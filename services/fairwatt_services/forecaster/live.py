"""Sends the house forecast before each gate. It covers two days, so a run that is missed leaves an older forecast."""

from collections.abc import Sequence
from datetime import date
from typing import Protocol

import polars as pl

from fairwatt.errors import DependencyError
from fairwatt.events.edge import WIND_HEIGHT_M
from fairwatt.files.job import listing
from fairwatt.files.sending import events_of
from fairwatt.reporting.formats import count
from fairwatt.rules.gates import first_open_period
from fairwatt.rules.periods import ONE_DAY, Calendar
from fairwatt.runtime.edge.service import Desk
from fairwatt_services.forecaster.model.forecaster import DayForecast, history_days
from fairwatt_services.forecaster.model.grid import DAY, HOUR, MARGIN
from fairwatt_services.forecaster.model.inputs import Inputs
from fairwatt_services.forecaster.open_meteo import OpenMeteo, place_of
from fairwatt_services.forecaster.rows import VALUE_COLUMNS, forecast_rows
from fairwatt_services.forecaster.workshop import Forecast

SOURCE = "house forecast"
BEFORE_GATE_SECONDS = 3 * HOUR
ROLLING_SECONDS = 6 * HOUR
FRESH_SECONDS = HOUR
ROWS_PER_SEND = 20_000


class ForecastDesk(Desk, Protocol):
    def first_period(self) -> int: ...

    def last_decision(self) -> int:
        """A number that changes with every decision about members or settings."""

    def sites(self, day: date) -> pl.DataFrame:
        """That day's producers, with `member`, `capacity_kw`, `group` and the details of their sites."""

    def readings(self, since: int) -> pl.DataFrame:
        """The latest actual ones, with `member`, `period_start` and `share` of capacity."""

    def weather(self, since: int) -> pl.DataFrame: ...

    def places_with_weather(self, *, issued_since: int, period: int) -> set[str]: ...

    def catch_up(self) -> None:
        """Returns once whatever was published can be read."""


class LiveForecaster:
    name, longest_pause = "forecaster", 900

    def __init__(self, desk: ForecastDesk, weather: OpenMeteo | None, forecast: Forecast) -> None:
        self._desk, self._weather, self._forecast = desk, weather, forecast
        self._ran_at = 0
        self._decision = -1
        self._lacks_weather = False
        self._detail = ""
        self._covered: dict[date, pl.DataFrame] = {}  # The sites that the last run forecast, by day.

    def turn(self) -> str | None:
        """If the weather cannot be had, it forecasts from older weather or the past, and keeps trying."""
        settings = self._desk.settings()
        now = self._desk.now()
        if not settings.forecaster.enabled:
            return None
        calendar = Calendar.of(settings)
        decision = self._desk.last_decision()
        first = max(first_open_period(calendar, now), self._desk.first_period())
        days = [calendar.day_of(first), calendar.day_of(first) + ONE_DAY]
        if days[0] > calendar.day_of(now) + 2 * ONE_DAY:
            return f"it begins two days before {days[0]}"
        is_due = days[0] not in self._covered or self._is_time(calendar, first, now)
        if decision != self._decision:
            covered = (day for day in days if day in self._covered)
            is_due |= any(not self._covered[day].equals(self._desk.sites(day)) for day in covered)
        if is_due or self._lacks_weather:
            present = [self._desk.sites(day) for day in days]
            sites = self._with_places(pl.concat(present).unique("member", keep="first", maintain_order=True))
            failure = self._fetch_weather(sites, start=first, end=calendar.start_of(days[-1] + ONE_DAY))
            if is_due or not failure:
                self._detail = self._run(calendar, days, present, sites)
                self._ran_at = now
                self._covered = dict(zip(days, present, strict=True))
            self._decision = decision
            self._lacks_weather = failure is not None
            if failure:
                raise DependencyError(f"{failure}, so it forecasts from older weather or from past output")
        self._decision = decision
        return self._detail

    def _is_time(self, calendar: Calendar, first: int, now: int) -> bool:
        if calendar.gate_minutes_before is not None:
            return now >= self._ran_at + ROLLING_SECONDS
        return self._ran_at < calendar.gate_of(first) - BEFORE_GATE_SECONDS <= now

    def _with_places(self, sites: pl.DataFrame) -> pl.DataFrame:
        places = [None if None in spot else place_of(*spot) for spot in sites.select("latitude", "longitude").rows()]
        return sites.with_columns(place=pl.Series(places, dtype=pl.String))

    def _fetch_weather(self, sites: pl.DataFrame, *, start: int, end: int) -> DependencyError | None:
        if self._weather is None:
            return None
        now = self._desk.now()
        fresh = self._desk.places_with_weather(issued_since=now - FRESH_SECONDS, period=end // HOUR * HOUR)
        places = sorted(set(sites["place"].drop_nulls()) - fresh)
        try:
            for fetched in self._weather.fetch(places, start=start - MARGIN, end=end + MARGIN, now=now):
                self._desk.publish([fetched])
        except DependencyError as error:
            return error
        finally:
            self._desk.catch_up()
        return None

    def _run(self, calendar: Calendar, days: list[date], present: Sequence[pl.DataFrame], sites: pl.DataFrame) -> str:
        if sites.is_empty():
            return "no member produces"
        now = self._desk.now()
        since = now - history_days(len(sites), calendar) * DAY
        readings = self._desk.readings(since).with_columns(known_at=pl.lit(now, pl.Int64))
        inputs = Inputs(calendar, sites, readings, self._desk.weather(since), WIND_HEIGHT_M)
        forecasts = self._forecast(inputs, days, now)
        for day, its_sites, forecast in zip(days, present, forecasts, strict=True):
            resized = sites.update(its_sites.select("member", "capacity_kw"), on="member", maintain_order="left")
            rows = forecast_rows(calendar, day, resized, forecast)
            self._send(calendar, rows.join(its_sites, "member", "semi", maintain_order="left"))
        return self._described(sites, forecasts[0], days[-1])

    def _send(self, calendar: Calendar, rows: pl.DataFrame) -> None:
        first = max(first_open_period(calendar, self._desk.now()), self._desk.first_period())
        still_open = rows.filter(pl.col("period_start") >= first)
        for (from_weather,), some in still_open.partition_by("from_weather", as_dict=True).items():
            source = f"{SOURCE}, from {'Open-Meteo' if from_weather else 'past output'}"
            some = some.select("member", "period_start", *VALUE_COLUMNS, line=1, issued_at=None)
            for part in some.iter_slices(ROWS_PER_SEND):
                self._desk.publish(events_of("forecasts", part, source=source, house=True))

    def _described(self, sites: pl.DataFrame, forecast: DayForecast, until: date) -> str:
        by_weather = int(forecast.from_weather.any(axis=1).sum())
        detail = f"{count(len(sites), 'member')} up to {until}, {by_weather:,} of them with weather by Open-Meteo.com"
        if self._weather is None:
            detail = f"{count(len(sites), 'member')} up to {until}, from past output; no weather service is set"
        elif len(unplaced := sites.filter(pl.col("place").is_null())):
            detail += f"; there are no coordinates for {listing(unplaced['member'], most=3)}"
        if len(unknown := sites["member"].filter(pl.Series(forecast.technologies, dtype=pl.String).is_null())):
            detail += f"; there is no technology for {listing(unknown, most=3)}"
        return detail

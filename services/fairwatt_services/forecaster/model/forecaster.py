"""A day's forecasts for every site, from models that are trained again when they are out of date."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import polars as pl
from threadpoolctl import ThreadpoolController

from fairwatt.rules.arrays import Bools, Ints, Singles
from fairwatt.rules.periods import Calendar
from fairwatt_services.forecaster.model.fleet import Fleet, Scene, Technology
from fairwatt_services.forecaster.model.grid import DAY, Grid
from fairwatt_services.forecaster.model.inputs import Inputs
from fairwatt_services.forecaster.model.past import LOOK_BACK_DAYS, from_the_past
from fairwatt_services.forecaster.model.solar import Solar
from fairwatt_services.forecaster.model.spread import LEVELS
from fairwatt_services.forecaster.model.technologies import technologies
from fairwatt_services.forecaster.model.weather import weather_on
from fairwatt_services.forecaster.model.wind import Wind

TECHNOLOGIES: dict[str, Technology] = {"wind": Wind, "solar": Solar}
MOST_READINGS = 12_000_000
FEWEST_DAYS = 14
MOST_DAYS = 731


def history_days(sites: int, calendar: Calendar) -> int:
    """How far back the model looks. A large cooperative has enough to learn from in a few weeks."""
    return min(max(MOST_READINGS * calendar.step // (DAY * max(sites, 1)), FEWEST_DAYS), MOST_DAYS)


@dataclass(frozen=True)
class DayForecast:
    """By site, period and level. `from_weather` is false where the forecast comes from the site's past alone."""

    shares: Singles
    from_weather: Bools
    technologies: list[str | None]


@dataclass(frozen=True)
class _Trained:
    fleet: Fleet
    sites: pl.DataFrame
    day: date
    readings: Ints


class Forecaster:
    def __init__(self) -> None:
        self._trained: dict[str, _Trained] = {}
        self._threads = ThreadpoolController()

    def forecast(self, inputs: Inputs, day: date, *, known_by: int) -> DayForecast:
        """Uses no reading that became known, and no weather that was issued, after `known_by`."""
        with self._threads.limit(limits=1):  # On matrices this small, more threads only wait for each other.
            return self._forecast(inputs, day, known_by)

    def _forecast(self, inputs: Inputs, day: date, known_by: int) -> DayForecast:
        calendar = inputs.calendar
        count = len(inputs.sites)
        readings = inputs.known_readings(Grid(calendar, day, history_days(count, calendar)), known_by)
        weather = inputs.sorted_weather.filter((pl.col("issued_at") <= known_by).fill_null(True))
        kinds = technologies(inputs.sites, readings, weather, calendar.step)
        since = _weather_since(inputs, weather)
        shape = (count, len(calendar.periods_of(day)))
        shares, from_weather = np.zeros((*shape, len(LEVELS)), np.float32), np.zeros(shape, np.bool_)
        for kind in (*TECHNOLOGIES, None):
            sites = kinds.eq_missing(kind).arg_true().to_numpy().astype(np.int64)
            if kind and len(some := sites[since.is_not_null().to_numpy()[sites]]):
                lessons = readings.filter(readings["period_start"] >= since.gather(readings["site"]))
                fleet = self._fleet(kind, inputs, _grid_of(lessons, calendar, day), some, lessons, known_by)
                shares[some], from_weather[some] = fleet.quantiles(_today(kind, inputs, day, some, known_by))
            if not from_weather[sites].all():
                lately = Grid(calendar, day, min(_grid_of(readings, calendar, day).days, LOOK_BACK_DAYS))
                past = from_the_past(lately, inputs.sites[sites], inputs.output(lately, sites, known_by), kind)
                shares[sites] = np.where(from_weather[sites, :, None], shares[sites], past)
        return DayForecast(shares, from_weather, kinds.to_list())

    def _fleet(self, kind: str, inputs: Inputs, grid: Grid, some: Ints, lessons: pl.DataFrame, known_by: int) -> Fleet:
        technology = TECHNOLOGIES[kind]
        sites = inputs.sites[some]
        trained = self._trained.get(kind)
        readings = np.bincount(lessons["site"].to_numpy(), minlength=len(inputs.sites))[some]
        if not trained or not trained.sites.equals(sites) or _is_stale(trained, technology, grid, readings):
            weather = weather_on(grid, inputs, sites, technology.fields, known_by)
            scene = Scene(technology, grid, sites, weather, inputs.wind_height_m)
            trained = _Trained(Fleet(scene, inputs.output(grid, some, known_by)), sites, grid.last, readings)
        self._trained[kind] = trained
        return trained.fleet


def _weather_since(inputs: Inputs, weather: pl.DataFrame) -> pl.Series:
    """The first period for which each site has weather, or null."""
    firsts = weather.group_by("place").agg(pl.col("period_start").min())
    return inputs.sites.join(firsts, on="place", how="left", maintain_order="left")["period_start"]


def _grid_of(readings: pl.DataFrame, calendar: Calendar, last: date) -> Grid:
    first = calendar.day_of(readings["period_start"][0]) if len(readings) else last
    return Grid(calendar, last, max((last - first).days + 1, 1))


def _today(kind: str, inputs: Inputs, day: date, some: Ints, known_by: int) -> Scene:
    technology, sites = TECHNOLOGIES[kind], inputs.sites[some]
    lately = Grid(inputs.calendar, day, technology.tuning.weather_days)
    weather = weather_on(lately, inputs, sites, technology.fields, known_by).last_day()
    return Scene(technology, Grid(inputs.calendar, day, 1), sites, weather, inputs.wind_height_m)


def _is_stale(trained: _Trained, technology: Technology, grid: Grid, readings: Ints) -> bool:
    """A model serves for part of one month, or until some site has half as many readings again, and a day more."""
    day = grid.last
    per_day = 24 * grid.per_hour
    if (readings >= np.maximum(1.5 * trained.readings, trained.readings + per_day)).any():
        return True
    is_old = day.replace(day=1) > trained.day or (day - trained.day).days >= technology.tuning.refit_days
    return is_old and not np.array_equal(readings, trained.readings)

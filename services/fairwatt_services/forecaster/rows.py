"""Turns the model's shares into the rows of a file of forecasts."""

from datetime import date

import numpy as np
import polars as pl

from fairwatt.files.table import quantile_column
from fairwatt.rules.distributions import Quantiles
from fairwatt.rules.periods import Calendar
from fairwatt_services.forecaster.model.forecaster import DayForecast
from fairwatt_services.forecaster.model.spread import LEVELS

VALUE_COLUMNS = ("forecast_kwh", *map(quantile_column, LEVELS))


def forecast_rows(calendar: Calendar, day: date, sites: pl.DataFrame, forecast: DayForecast) -> pl.DataFrame:
    """A row for each period and site, in whole Wh. The point is the mean that Fairwatt gives those quantiles."""
    periods = calendar.periods_of(day)
    capacity_wh = np.tile(sites["capacity_kw"].to_numpy() * 1000 * calendar.hours, len(periods))
    shares = forecast.shares.transpose(1, 0, 2).reshape(-1, len(LEVELS))
    quantiles_wh = np.rint(shares * np.floor(capacity_wh + 1e-6)[:, None])
    mean_wh = np.rint(Quantiles(LEVELS, quantiles_wh, capacity_wh).mean())
    return pl.DataFrame(
        {
            "member": sites["member"].gather(np.tile(np.arange(len(sites)), len(periods))),
            "period_start": np.repeat(np.array(periods), len(sites)),
            **{name: wh / 1000 for name, wh in zip(VALUE_COLUMNS, [mean_wh, *quantiles_wh.T], strict=True)},
            "from_weather": forecast.from_weather.T.ravel(),
        }
    )

"""Says what each site is, if its member has not."""

import polars as pl

from fairwatt.files.values.plants import SOLAR
from fairwatt_services.forecaster.model.grid import DAY, HOUR

_WIND = r"wind\w*|turbines?"


def technologies(sites: pl.DataFrame, readings: pl.DataFrame, weather: pl.DataFrame, step: int) -> pl.Series:
    """By the name of its group, then by which weather it has, and then by its readings. Otherwise it is null."""
    found = pl.coalesce("technology", _in_group(SOLAR, "solar"), _in_group(_WIND, "wind"))
    sites = sites.with_row_index("site").with_columns(technology=found)
    if sites["technology"].has_nulls():
        sites = sites.join(_by_weather(weather), on="place", how="left", maintain_order="left")
        sites = sites.join(_by_readings(readings, step), on="site", how="left", maintain_order="left")
        has_wind = pl.col("has_wind").fill_null(False)
        by_readings = pl.when("rests_at_night").then(pl.lit("solar")).when(has_wind & ~pl.col("rests_at_night"))
        sites = sites.with_columns(technology=pl.coalesce("technology", "only", by_readings.then(pl.lit("wind"))))
    return sites["technology"]


def _in_group(words: str, technology: str) -> pl.Expr:
    return pl.when(pl.col("group").str.contains(rf"(?i)(^|[\W_])({words})($|[\W_\d])")).then(pl.lit(technology))


def _by_weather(weather: pl.DataFrame) -> pl.DataFrame:
    def has(*names: str) -> pl.Expr:
        return pl.any_horizontal(False, *(pl.col(n).count() > 0 for n in names if n in weather.columns))

    places = weather.group_by("place").agg(
        has_wind=has("wind_speed_m_s", "wind_speed_10m_m_s"), has_sun=has("radiation_w_m2")
    )
    wind, sun = pl.col("has_wind"), pl.col("has_sun")
    return places.with_columns(only=pl.when(wind & ~sun).then(pl.lit("wind")).when(sun & ~wind).then(pl.lit("solar")))


def _by_readings(readings: pl.DataFrame, step: int) -> pl.DataFrame:
    """A solar plant has several hours of the day in which it never produces. It takes two days to tell."""
    hours = readings.group_by("site", hour=pl.col("period_start") % DAY // HOUR).agg(pl.len(), pl.col("share").max())
    is_dark = pl.col("share") <= 0.01 * pl.col("share").max()
    sites = hours.group_by("site").agg(pl.col("len").sum(), pl.col("share").max(), rests_at_night=is_dark.sum() >= 4)
    return sites.filter(pl.col("len") * step >= 2 * DAY, pl.col("share") > 0).select("site", "rests_at_night")

"""Fetches weather forecasts from Open-Meteo."""

import json
from collections.abc import Iterator, Sequence
from datetime import UTC, datetime
from typing import Any

import numpy as np

from fairwatt.errors import DependencyError
from fairwatt.events.edge import WEATHER_RANGES, WeatherFetched, WeatherField
from fairwatt.rules.arrays import Floats, Ints
from fairwatt.runtime.edge.calling import Caller, Manners
from fairwatt.runtime.edge.connections import Connections

NAME = "Open-Meteo"
HOUR = 3600
PLACES_PER_CALL = 50
SECONDS_PER_PLACE = 0.11  # It counts each place as a call, and allows 600 a minute.
VARIABLES: dict[WeatherField, str] = {
    "wind_speed_m_s": "wind_speed_100m",
    "wind_direction_deg": "wind_direction_100m",
    "wind_speed_10m_m_s": "wind_speed_10m",
    "radiation_w_m2": "shortwave_radiation",
    "cloud_cover": "cloud_cover",
    "temperature_c": "temperature_2m",
}
_FACTORS = {"m/s": 1, "km/h": 1 / 3.6, "mp/h": 0.44704, "kn": 0.514444, "%": 0.01, "°": 1, "°C": 1, "W/m²": 1}


def place_of(latitude: float, longitude: float) -> str:
    """Sites within about ten kilometres share their weather, and the service never learns an address.

    >>> place_of(54.3233, -0.04)
    '54.3,0.0'
    """
    return f"{round(latitude, 1) + 0.0},{round(longitude, 1) + 0.0}"


class OpenMeteo:
    def __init__(self, base: str, connections: Connections, manners: Manners) -> None:
        self._url = f"{base.removesuffix('/v1/forecast').removesuffix('/v1')}/v1/forecast"
        self._key = connections.weather_key
        self._caller = Caller(NAME, manners, gap_seconds=SECONDS_PER_PLACE, secret=self._key)

    def fetch(self, places: Sequence[str], *, start: int, end: int, now: int) -> Iterator[WeatherFetched]:
        starts = np.arange(start // HOUR * HOUR, end, HOUR)
        first, last = (f"{datetime.fromtimestamp(edge, UTC):%Y-%m-%d}" for edge in (start, end + HOUR))
        query = {"hourly": ",".join(VARIABLES.values()), "start_date": first, "end_date": last}
        query |= {"timezone": "GMT", "timeformat": "unixtime", "wind_speed_unit": "ms"}
        query |= {"apikey": self._key.get_secret_value()} if self._key else {}
        for some in (places[first : first + PLACES_PER_CALL] for first in range(0, len(places), PLACES_PER_CALL)):
            latitude, longitude = map(",".join, zip(*(place.split(",") for place in some), strict=True))
            reply = self._caller.get(self._url, query | {"latitude": latitude, "longitude": longitude}, calls=len(some))
            values = hourly_means(reply, len(some), starts)
            yield WeatherFetched(
                source=NAME, at=now, places=list(some), start=int(starts[0]), hours=len(starts), values=values
            )


def hourly_means(reply: bytes, places: int, starts: Ints) -> dict[WeatherField, Floats]:
    """A reply gives the coordinates of its own grid, so its places are matched by their order."""
    try:
        found = json.loads(reply)
        sites = [_site(site, starts) for site in (found if isinstance(found, list) else [found])]
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
        raise DependencyError(f"{NAME}'s reply is not an hourly forecast in known units") from None
    if len(sites) != places:
        raise DependencyError(f"{NAME} was asked for {places} places, and answered for {len(sites)}")
    values = {field: np.concatenate([site[field] for site in sites]) for field in VARIABLES}
    if all(np.isnan(column).all() for column in values.values()):
        raise DependencyError(f"{NAME}'s reply has no weather for the hours that were asked for")
    return values


def _site(site: dict[str, Any], starts: Ints) -> dict[WeatherField, Floats]:
    """Radiation is the mean of the hour before its time. The other variables are instants."""
    hourly = site["hourly"]
    offset = site.get("utc_offset_seconds", 0)
    times = [
        int(datetime.fromisoformat(f"{at}Z").timestamp()) - offset if isinstance(at, str) else at
        for at in hourly["time"]
    ]
    means: dict[WeatherField, Floats] = {}
    for field, variable in VARIABLES.items():
        factor = _FACTORS[site["hourly_units"][variable]] if variable in hourly else 1
        given = dict(zip(times, hourly[variable], strict=True)) if variable in hourly else {}
        at_start, at_end = (
            factor * np.array([given.get(at) for at in edge.tolist()], float) for edge in (starts, starts + HOUR)
        )
        if field == "wind_direction_deg":
            mean = (at_start + ((at_end - at_start + 180) % 360 - 180) / 2) % 360
        else:
            mean = at_end if field == "radiation_w_m2" else (at_start + at_end) / 2
        low, high = WEATHER_RANGES[field]
        means[field] = np.where((mean >= low) & (mean <= high), mean.round(3), np.nan)
    return means

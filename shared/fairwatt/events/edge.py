"""What the edge has fetched from the world, and what it has told it."""

from typing import Literal, Self

from pydantic import Field, model_validator

from fairwatt.events.base import Event, Instant
from fairwatt.events.columns import FloatColumn
from fairwatt.events.inputs import Listed

WeatherField = Literal[
    "wind_speed_m_s", "wind_direction_deg", "wind_speed_10m_m_s", "radiation_w_m2", "cloud_cover", "temperature_c"
]
WEATHER_RANGES: dict[WeatherField, tuple[float, float]] = {
    "wind_speed_m_s": (0, 100),
    "wind_direction_deg": (0, 360),
    "wind_speed_10m_m_s": (0, 100),
    "radiation_w_m2": (-10, 1600),
    "cloud_cover": (0, 1),
    "temperature_c": (-90, 65),
}
WIND_HEIGHT_M = 100


class WeatherFetched(Event):
    """A weather forecast as it was issued. Each value is an hour's mean, and the wind is that at 100 m."""

    type: Literal["weather_fetched"] = "weather_fetched"
    source: str = Field(max_length=100)
    at: Instant
    places: Listed[str] = Field(min_length=1, description="Latitude and longitude, as 54.3,10.1.")
    start: Instant
    hours: int = Field(ge=1, le=1000)
    values: dict[WeatherField, FloatColumn] = Field(description="Each place's hours in turn. NaN is unknown.")

    @model_validator(mode="after")
    def _has_every_hour(self) -> Self:
        if any(len(column) != len(self.places) * self.hours for column in self.values.values()):
            raise ValueError("each field needs a value for every place and hour")
        return self


class NoticeSent(Event):
    """A message has gone out, and will not be sent again."""

    type: Literal["notice_sent"] = "notice_sent"
    at: Instant
    channel: Literal["mail", "webhook"]
    kind: Literal["alert", "all_clear", "statement", "offers"]
    subjects: dict[str, str] = Field(description="What it was about: a name for each, by a key that lasts.")
    refusal: str | None = Field(None, description="Why it could not be delivered, if that is final.")

"""What the forecaster needs to know about a member's plant."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from fairwatt.events.base import Model

SITE_RANGES = {
    "latitude": (-90, 90),
    "longitude": (-180, 180),
    "tilt": (0, 90),
    "azimuth": (0, 360),
    "hub_height_m": (2, 300),
}


def _within(name: str, description: str) -> Any:
    return Field(None, ge=SITE_RANGES[name][0], le=SITE_RANGES[name][1], description=description)


def _as_key(text: object) -> object:
    return text.strip().lower() if isinstance(text, str) else text


class Site(Model, extra="forbid", allow_inf_nan=False):
    """Each detail is optional. They count at once, and a change gives all of them anew."""

    technology: Annotated[Literal["wind", "solar"], BeforeValidator(_as_key)] | None = None
    latitude: float | None = _within("latitude", "In degrees north.")
    longitude: float | None = _within("longitude", "In degrees east.")
    tilt: float | None = _within("tilt", "Of the panels, in degrees from level.")
    azimuth: float | None = _within("azimuth", "Where the panels face: 90 is east, 180 south and 270 west.")
    hub_height_m: float | None = _within("hub_height_m", "Of a turbine.")

    @model_validator(mode="after")
    def _both_coordinates(self) -> Self:
        if (self.latitude is None) != (self.longitude is None):
            raise ValueError("give both latitude and longitude, or neither")
        return self


SITE_DETAILS = tuple(Site.model_fields)


def site_in(row: Mapping[str, Any]) -> dict[str, Any] | None:
    """The details that a row of members gives, if it gives any."""
    return {name: row[name] for name in SITE_DETAILS if row.get(name) is not None} or None

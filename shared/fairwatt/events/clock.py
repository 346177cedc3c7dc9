"""Time as events. The order of a topic's log, never a wall clock, decides what was on time."""

from datetime import date
from typing import Literal

from pydantic import Field

from fairwatt.events.base import Event, Instant, PeriodEvent


class DayOpened(Event):
    """A settlement day's members and settings are now fixed."""

    type: Literal["day_opened"] = "day_opened"
    day: date = Field(ge=date(1971, 1, 3), le=date(2199, 12, 1))
    until: Instant | None = Field(None, description="The end of a replay that stops within this day.")


class Closing(PeriodEvent):
    """A deadline. It comes whether or not the data did."""

    copies: int = Field(
        1,
        ge=1,
        le=1000,
        description="A live clock sends a copy to every partition, behind any records that need forwarding.",
    )


class GateClosed(Closing):
    """Forecasts and offers for the period are late from here on."""

    type: Literal["gate_closed"] = "gate_closed"


class CurtailmentClosed(Closing):
    """Whether plants stop in the period is now fixed. It is sent only in a cooperative that curtails."""

    type: Literal["curtailment_closed"] = "curtailment_closed"


class PricesClosed(Closing):
    """Bidding may now learn the period's prices."""

    type: Literal["prices_closed"] = "prices_closed"


class MeteringClosed(Closing):
    """The period is settled on the readings so far; later ones are corrections."""

    type: Literal["metering_closed"] = "metering_closed"


class Ticked(Event):
    """Sent to every partition. The corrections since the last tick make one revision of each period."""

    type: Literal["ticked"] = "ticked"
    at: Instant


class TimeConfirmed(Event):
    """An operator's word that the system's time is right, after downtime or a leap."""

    type: Literal["time_confirmed"] = "time_confirmed"
    at: Instant
    by: str = Field("", max_length=200)


class CutoffReached(Event):
    """Sent to every partition of the readings. No revision will from now on count as made at or before `at`."""

    type: Literal["cutoff_reached"] = "cutoff_reached"
    at: Instant

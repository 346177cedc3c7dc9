"""What forecast-intake and metering pass on once a deadline has fixed it. Energy is in whole Wh."""

from datetime import date
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from fairwatt.events.base import ChunkEvent, Event, Instant, Model, PeriodEvent, is_unset
from fairwatt.events.columns import FloatColumn, IntColumn
from fairwatt.rules.arrays import Floats
from fairwatt.rules.distributions import Form
from fairwatt.rules.tariffs import Prices

MadeAt = Annotated[
    int,
    Field(
        description="When a revision was made, in seconds since 1970. It is 0 for what every later decision knows: "
        "a first settlement, or a revision from before the log's first cutoff."
    ),
]


class PeriodPrices(Model):
    """Null is unknown."""

    day_ahead_per_mwh: float | None = None
    up_per_mwh: float | None = None
    down_per_mwh: float | None = None

    def as_tuple(self) -> tuple[float | None, float | None, float | None]:
        return self.day_ahead_per_mwh, self.up_per_mwh, self.down_per_mwh

    def for_rules(self) -> Prices:
        spot, up, down = (np.nan if price is None else price for price in self.as_tuple())
        return Prices(spot=spot, up=up, down=down)


class DistributionsClosed(ChunkEvent):
    """Some of a chunk's forecasts that were sent as distributions. All come before its ForecastsClosed."""

    type: Literal["distributions_closed"] = "distributions_closed"
    part: int
    members: list[str]
    rows: IntColumn = Field(description="Each member's row in the chunk.")
    form: Form
    levels: list[float]
    values: FloatColumn = Field(description="Row after row; energy is in Wh.")

    def table(self) -> Floats:
        return self.values.reshape(len(self.rows), -1)


class HouseForecastsUnused(PeriodEvent):
    """The house forecasts of some members that sent their own, so that the two can be compared."""

    type: Literal["house_forecasts_unused"] = "house_forecasts_unused"
    members: list[str]
    forecast_wh: IntColumn
    levels: list[float]
    values: FloatColumn = Field(description="The quantiles in Wh, row after row.")


class ForecastsClosed(ChunkEvent):
    """The point forecasts that count."""

    type: Literal["forecasts_closed"] = "forecasts_closed"
    forecast_wh: IntColumn
    flags: IntColumn
    parts: int = Field(description="How many DistributionsClosed belong to it.")


class Curtailable(Model):
    """The part of the cooperative that stops below the limit price."""

    forecast_wh: int
    share: float = Field(description="Of the producers' offer.")


class ForecastsTotalled(PeriodEvent):
    """The cooperative's forecast at the gate."""

    type: Literal["forecasts_totalled"] = "forecasts_totalled"
    forecast_wh: int
    capacity_wh: float
    given_offer_wh: int | None
    curtailable: Curtailable | None = Field(None, exclude_if=is_unset)


class PricesKnown(PeriodEvent):
    """A period's prices as they stood at the price deadline."""

    type: Literal["prices_known"] = "prices_known"
    prices: PeriodPrices


class CurtailmentFixed(PeriodEvent):
    """Whether plants stop in a period. Storage waits for it, and so it is sent only on days with devices."""

    type: Literal["curtailment_fixed"] = "curtailment_fixed"
    curtailed: bool


class ReadingsClosed(ChunkEvent):
    """Readings with estimates filled in. A revision repeats only the chunks that changed."""

    type: Literal["readings_closed"] = "readings_closed"
    revision: int
    energy_wh: IntColumn
    flags: IntColumn
    made_at: MadeAt = 0


class DeviceReading(Model):
    flow_wh: int = Field(description="Positive is discharge.")
    stored_wh: int | None = Field(description="Null if the meter gives only the flow.")
    estimated: bool = False


class OutputMetered(PeriodEvent):
    """The producers' total, the devices' readings and the prices of one revision, counted from 1."""

    type: Literal["output_metered"] = "output_metered"
    revision: int
    chunks: list[int] = Field(description="The chunks that have a ReadingsClosed in this revision.")
    energy_wh: int
    prices: PeriodPrices
    devices: dict[str, DeviceReading]
    made_at: MadeAt = 0
    well_metered: bool | None = Field(None, description="Null before the log's first cutoff.")
    curtailed: bool = Field(False, description="Whether plants were told to stop.", exclude_if=is_unset)


class CutoffPassed(Event):
    """One partition of metering has sent every revision that it made up to `at`."""

    type: Literal["cutoff_passed"] = "cutoff_passed"
    at: Instant
    partition: int
    partitions: int
    revisions: dict[date, int] = Field(
        description="How many it has made since its last cutoff, by the first day whose ranking knows them."
    )

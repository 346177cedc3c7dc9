"""The cooperative's income in one period, and how it is divided between the owners of storage and the producers."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fairwatt.rules.devices import DeviceTerms
from fairwatt.rules.money import to_micros
from fairwatt.rules.sharing import share_storage_gain
from fairwatt.rules.tariffs import Position, Prices, income_micros
from fairwatt.settings import Settings
from fairwatt.settings.pay import TariffSettings


@dataclass(frozen=True, slots=True, kw_only=True)
class CooperativePosition:
    """What the whole cooperative offered and delivered, and what its producers would have without storage."""

    forecast_wh: int
    offer_wh: int
    energy_wh: int
    crps_wh: float
    score: float
    producers_offer_wh: int
    producers_energy_wh: int
    producers_crps_wh: float
    producers_score: float

    def with_storage(self) -> Position:
        """Storage shifts the forecast by what it adds to the offer."""
        return Position(
            forecast_wh=self.forecast_wh + self.offer_wh - self.producers_offer_wh,
            offer_wh=self.offer_wh,
            energy_wh=self.energy_wh,
            crps_wh=self.crps_wh,
            score=self.score,
        )

    def without_storage(self) -> Position:
        return Position(
            forecast_wh=self.forecast_wh,
            offer_wh=self.producers_offer_wh,
            energy_wh=self.producers_energy_wh,
            crps_wh=self.producers_crps_wh,
            score=self.producers_score,
        )


@dataclass(frozen=True, slots=True)
class Income:
    """`owners_micros` has an amount for each device, in the order in which they were given."""

    total_micros: int
    without_storage_micros: int
    owners_micros: list[int]

    @property
    def added_by_storage_micros(self) -> int:
        return self.total_micros - self.without_storage_micros

    @property
    def producers_micros(self) -> int:
        """What the sharing rule divides."""
        return self.total_micros - sum(self.owners_micros)


def divide_income(
    settings: Settings, position: CooperativePosition, prices: Prices, flows_wh: Sequence[tuple[DeviceTerms, int]]
) -> Income:
    """Owners are paid what their devices added to the income, less the producers' share of it."""
    total_micros = whole_income_micros(settings.tariff, position.with_storage(), prices)
    if not flows_wh:
        return Income(total_micros, total_micros, [])
    without_micros = whole_income_micros(settings.tariff, position.without_storage(), prices)
    owners_micros = share_storage_gain(
        added_micros=total_micros - without_micros,
        kept=1 - settings.storage.share,
        price_per_mwh=trading_price_per_mwh(settings.tariff, prices),
        delivered_wh=np.array([flow_wh for _, flow_wh in flows_wh]),
        power_kw=np.array([device.charge_kw + device.discharge_kw for device, _ in flows_wh]),
    )
    return Income(total_micros, without_micros, owners_micros.tolist())


def whole_income_micros(tariff: TariffSettings, position: Position, prices: Prices) -> int:
    return to_micros(income_micros(tariff, position, prices).item())


def trading_price_per_mwh(tariff: TariffSettings, prices: Prices) -> float:
    """The price at which a device's own flow is credited. Under a fixed price nothing is traded."""
    return float(prices.spot) if tariff.follows_market else 0

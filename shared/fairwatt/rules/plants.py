"""Any set of producers selling as one plant, without storage: the cooperative, or a part of it.

Arrays have a row a period and a column a plant. Prices have one column.
"""

from dataclasses import dataclass

import numpy as np

from fairwatt.rules.arrays import Bools, Floats, Numbers, Singles, ratio
from fairwatt.rules.history import ErrorHistory, accuracy_score, error_scale, relative_errors
from fairwatt.rules.ranking import period_sum
from fairwatt.rules.rolling import Timeline
from fairwatt.rules.tariffs import Position, Prices, income_micros, needs_crps
from fairwatt.settings import Settings


@dataclass(frozen=True, slots=True, kw_only=True)
class Plant:
    forecast_wh: Numbers
    offer_wh: Numbers
    energy_wh: Numbers
    capacity_wh: Floats

    def plus(self, *, forecast_wh: Numbers, energy_wh: Numbers, capacity_wh: Floats) -> "Plant":
        """This plant with each column's producer added, or taken out if the amounts are negative.

        What a bidding strategy offers beyond the forecast moves with the producer's share of the
        forecast, or of the capacity if nothing is forecast.
        """
        forecast, capacity = self.forecast_wh + forecast_wh, self.capacity_wh + capacity_wh
        offer_wh, margin_wh = forecast, self.offer_wh - self.forecast_wh
        if margin_wh.any():
            larger_wh = np.maximum(forecast, self.forecast_wh)
            by_capacity = ratio(capacity_wh, np.maximum(capacity, self.capacity_wh))
            offer_wh = forecast + margin_wh * (1 + np.where(larger_wh > 0, ratio(forecast_wh, larger_wh), by_capacity))
        return Plant(
            forecast_wh=forecast, offer_wh=offer_wh, energy_wh=self.energy_wh + energy_wh, capacity_wh=capacity
        )

    def scale_wh(self, settings: Settings) -> Floats:
        return error_scale(forecast_wh=self.forecast_wh, capacity_wh=self.capacity_wh, floor=settings.history.floor)

    def errors(self, settings: Settings, *, well_metered: Bools | bool = True) -> Singles:
        """What these periods add to the plant's history. One that is well metered counts with its estimates."""
        scale_wh = self.scale_wh(settings)
        return relative_errors(
            forecast_wh=self.forecast_wh, energy_wh=self.energy_wh, scale_wh=scale_wh, metered=well_metered
        )

    def as_known(self, timeline: Timeline, energy_wh: Numbers) -> "Plant":
        """This plant with a row for each version in the timeline, given the output in each."""
        rows = timeline.period
        return Plant(
            forecast_wh=self.forecast_wh[rows],
            offer_wh=self.offer_wh[rows],
            energy_wh=energy_wh,
            capacity_wh=self.capacity_wh[rows],
        )

    def income_micros(self, settings: Settings, prices: Prices, crps_wh: Floats | None = None) -> Floats:
        """Chalkiadakis et al.'s V, under any tariff. Only two tariffs need the CRPS."""
        position = Position(
            forecast_wh=self.forecast_wh,
            offer_wh=self.offer_wh,
            energy_wh=self.energy_wh,
            crps_wh=np.nan if crps_wh is None else crps_wh,
            score=np.nan if crps_wh is None else accuracy_score(crps_wh=crps_wh, scale_wh=self.scale_wh(settings)),
        )
        return income_micros(settings.tariff, position, prices)

    def day_crps_wh(self, settings: Settings, history: ErrorHistory) -> Floats:
        scale_wh = self.scale_wh(settings)
        return history.score(forecast_wh=self.forecast_wh, energy_wh=self.energy_wh, scale_wh=scale_wh).crps_wh

    def rolling_crps_wh(
        self, settings: Settings, timeline: Timeline, first: "Plant | None" = None, *, well_metered: Bools | bool = True
    ) -> Floats | None:
        """None if the tariff has no use for it.

        `first` is the plant as its histories knew it, if that differs. It and `well_metered` have a row a version.
        """
        if not needs_crps(settings.tariff):
            return None
        errors, scale_wh = (first or self).errors(settings, well_metered=well_metered), self.scale_wh(settings)
        return timeline.crps_wh(errors, forecast_wh=self.forecast_wh, energy_wh=self.energy_wh, scale_wh=scale_wh)


def marginal_micros(*, with_micros: Floats, without_micros: Floats) -> Floats:
    """Income with a member less income without it, over all the periods. Chalkiadakis et al., eq. 5."""
    return period_sum(with_micros - without_micros)

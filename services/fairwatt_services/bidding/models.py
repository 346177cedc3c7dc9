"""Everything that bidding has learnt, as plain numbers."""

from typing import Literal, Self

import numpy as np

from fairwatt.events.base import Model
from fairwatt.events.bids import SystemState
from fairwatt.settings import Settings
from fairwatt.settings.bidding import PRICE_STRATEGIES
from fairwatt_services.bidding.costs import CostModel
from fairwatt_services.bidding.history import History
from fairwatt_services.bidding.last_error import uses_last_error
from fairwatt_services.bidding.market import STATE_NAMES, system_state
from fairwatt_services.bidding.output import OutputModel
from fairwatt_services.bidding.switching import SwitchingModel

USUAL_DAYS = 28


class Models(Model):
    """A model is null if the strategy does not use it, or if there is not yet enough to learn it from."""

    version: Literal[1] = 1
    output: OutputModel | None = None
    usual_states: list[SystemState | None] = [None] * 24
    switching: SwitchingModel | None = None
    costs: CostModel | None = None

    @classmethod
    def train(cls, history: History, settings: Settings) -> Self:
        fewest = settings.bidding.warm_up_days * history.periods_per_day
        output = OutputModel.fit(history, fewest=fewest, use_last_error=uses_last_error(settings))
        models = cls(output=output, usual_states=usual_states(history))
        if output is not None and _price_strategy(settings) == "switching":
            models.switching = SwitchingModel.fit(history, output, fewest=fewest)
        if output is not None and _price_strategy(settings) == "expected_cost":
            models.costs = CostModel.fit(history, fewest=fewest)
        return models

    def are_ready(self, settings: Settings) -> bool:
        needed = {"switching": self.switching, "expected_cost": self.costs}
        return needed.get(_price_strategy(settings), self.output) is not None


def reads_prices(settings: Settings) -> bool:
    """Whether offers depend on the latest prices."""
    return settings.bidding.strategy in PRICE_STRATEGIES and settings.tariff.needs_imbalance_prices


def usual_states(history: History) -> list[SystemState | None]:
    """For each local hour, whether the system was more often long or short over the last four weeks."""
    periods = np.flatnonzero(history.is_priced)
    periods = periods[periods >= len(history) - USUAL_DAYS * history.periods_per_day]
    hours = history.local_hour[periods].astype(np.int64)
    balance = np.sign(np.bincount(hours, system_state(history.costs[:, periods]), minlength=24))
    counts = np.bincount(hours, minlength=24)
    return [STATE_NAMES[state] if count else None for state, count in zip(balance, counts, strict=True)]


def _price_strategy(settings: Settings) -> str:
    return settings.bidding.strategy if reads_prices(settings) else ""

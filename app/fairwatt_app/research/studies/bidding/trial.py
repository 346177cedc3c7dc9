"""Trains once, then bids through the test periods under each strategy, with the bidding service's own code."""

from dataclasses import dataclass

import numpy as np

from fairwatt.events.bids import Bid
from fairwatt.rules.arrays import Floats
from fairwatt.rules.money import MICROS
from fairwatt.rules.tariffs import Prices
from fairwatt.settings import Settings
from fairwatt.settings.bidding import PRICE_STRATEGIES, BiddingSettings
from fairwatt_app.research.studies.bidding.prices import Market
from fairwatt_app.research.studies.bidding.turbine import with_turbine
from fairwatt_services.bidding.history import ENERGY_WH, LATE_PRICES, History
from fairwatt_services.bidding.market import (
    NEUTRAL_LEVEL,
    imbalance_cost_micros,
    level_for_state,
    system_state,
    unit_costs,
)
from fairwatt_services.bidding.models import Models
from fairwatt_services.bidding.offers import make_bids

QUANTILES = {f"q{percent}": percent / 100 for percent in range(10, 100, 10)}
HINDSIGHT = "true state"


@dataclass(frozen=True)
class StrategyResult:
    """The results of one strategy in each test period that has prices."""

    levels: Floats
    costs: Floats

    @property
    def cost(self) -> float:
        return float(self.costs.sum())


@dataclass(frozen=True)
class Trial:
    seed: int
    starts: Floats
    states: Floats
    outcomes: dict[str, StrategyResult]
    thresholds: tuple[float, float] | None

    def saving(self, name: str) -> float:
        """The share of q50's imbalance cost that a strategy avoids; NaN if q50 has none."""
        baseline = self.outcomes["q50"].cost
        return 1 - self.outcomes[name].cost / baseline if baseline > 0 else np.nan

    def decisions(self, name: str, *sides: int) -> tuple[float, float]:
        """How often the offer leaned to these sides (1 long, -1 short, 0 neither), and how often rightly."""
        leaning = np.sign(self.outcomes[name].levels - NEUTRAL_LEVEL)
        used = np.isin(leaning, sides)
        return float(used.mean()), float((leaning == self.states)[used].mean()) if used.any() else np.nan


def run_trial(market: Market, seed: int) -> Trial:
    record = with_turbine(market.record, hours=market.calendar.hours, seed=seed)
    first, starts = market.first_test, market.starts
    training, whole = (History([record], market.calendar, last_period=starts[last]) for last in (first, -1))
    spot, up, down = record[LATE_PRICES, first:]
    costs = unit_costs(Prices(spot=spot, up=up, down=down))
    states = system_state(costs)
    priced = ~np.isnan(states)

    def judge(levels: Floats, offer_wh: Floats) -> StrategyResult:
        micros = imbalance_cost_micros(costs, offer_wh=offer_wh, energy_wh=record[ENERGY_WH, first:])
        return StrategyResult(levels[priced], micros[priced] / MICROS)

    models, bids = {}, {}
    for name, settings in _strategies(market.settings).items():
        models[name] = Models.train(training, settings)
        bids[name] = make_bids(models[name], whole, settings, count=len(states))
    outcomes = {name: judge(*_levels_and_offers(made)) for name, made in bids.items()}
    hindsight = level_for_state(states)
    chosen = [bids[f"q{level * 100:.0f}"][period] for period, level in enumerate(hindsight.tolist())]
    outcomes[HINDSIGHT] = judge(*_levels_and_offers(chosen))
    switching = models["switching"].switching
    thresholds = (switching.long_above, switching.short_below) if switching else None
    return Trial(seed, whole.start[first:][priced], states[priced], outcomes, thresholds)


def _strategies(settings: Settings) -> dict[str, Settings]:
    choices = {name: BiddingSettings(strategy="quantile", quantile=level) for name, level in QUANTILES.items()}
    choices |= {name: BiddingSettings.model_validate({"strategy": name}) for name in ("forecast", *PRICE_STRATEGIES)}
    return {name: settings.model_copy(update={"bidding": bidding}) for name, bidding in choices.items()}


def _levels_and_offers(bids: list[Bid]) -> tuple[Floats, Floats]:
    """An offer of the forecast leans to neither side."""
    levels = [NEUTRAL_LEVEL if bid.level is None else bid.level for bid in bids]
    return np.array(levels), np.array([bid.offer_wh for bid in bids], np.float64)

"""Each strategy chooses a quantile for each period, or says why it cannot."""

from typing import NamedTuple, assert_never

import numpy as np

from fairwatt.errors import BooksError
from fairwatt.events.bids import SystemState
from fairwatt.rules.arrays import Floats, Ints
from fairwatt.settings import Settings
from fairwatt.settings.bidding import PRICE_STRATEGIES
from fairwatt_services.bidding.history import History
from fairwatt_services.bidding.last_error import corrected
from fairwatt_services.bidding.market import (
    STATE_NAMES,
    cheapest_level,
    cheapest_level_with_impact,
    level_for_state,
    system_state,
)
from fairwatt_services.bidding.models import Models
from fairwatt_services.bidding.output import OutputModel
from fairwatt_services.bidding.switching import SwitchingModel


class Choice(NamedTuple):
    """An offer is a quantile's level, or a fixed amount, or with neither the forecast."""

    strategy: str
    reason: str
    level: float | None = None
    given_wh: int | None = None
    state: SystemState | None = None
    costs_per_mwh: tuple[float, float] | tuple[None, None] = (None, None)


def choose(models: Models, history: History, periods: Ints, settings: Settings) -> list[Choice]:
    strategy, level = settings.bidding.strategy, settings.bidding.quantile
    obstacle = _obstacle(models, settings)
    match strategy:
        case "forecast" if models.output is not None and models.output.slopes is not None:
            amounts_wh = corrected(history, periods, models.output.slopes) * history.capacity_wh[periods]
            reason = "the sum of the members' forecasts, corrected by the last error"
            return [Choice(strategy, reason, given_wh=int(amount_wh + 1e-3)) for amount_wh in amounts_wh.tolist()]
        case "forecast":
            return [Choice(strategy, "the sum of the members' forecasts")] * len(periods)
        case "given":
            return [_given(given_wh) for given_wh in history.given_wh[periods]]
        case _ if obstacle:
            return [_fallback(strategy, obstacle)] * len(periods)
        case "quantile":
            return [Choice(strategy, f"{_name(level)}: the fixed quantile", level)] * len(periods)
        case "persistence" | "switching" | "expected_cost":
            return _while_prices_are_fresh(models, history, periods, settings)
        case _:
            assert_never(strategy)


def _while_prices_are_fresh(models: Models, history: History, periods: Ints, settings: Settings) -> list[Choice]:
    latest = history.latest_priced(periods)
    choices = _from_prices(models, history, periods, np.maximum(latest, 0), settings)
    why = f"no period has had all three prices in time for {history.stale_days} days"
    stale = _fallback(settings.bidding.strategy, why)
    return [choice if known >= 0 else stale for choice, known in zip(choices, latest.tolist(), strict=True)]


def _obstacle(models: Models, settings: Settings) -> str | None:
    days = settings.bidding.warm_up_days
    if settings.bidding.strategy in PRICE_STRATEGIES and not settings.tariff.needs_imbalance_prices:
        return f"the {settings.tariff.rule} tariff has no imbalance prices"
    if models.output is None:
        return f"it needs {days} days of forecasts and metered output"
    return None if models.are_ready(settings) else f"it needs {days} days of imbalance prices that came in time"


def _from_prices(models: Models, history: History, periods: Ints, latest: Ints, settings: Settings) -> list[Choice]:
    match settings.bidding.strategy:
        case "expected_cost" if models.costs is not None and models.output is not None:
            costs = models.costs.predict(history, periods=periods, latest=latest)
            return _expected_cost(costs, _cheapest_levels(costs, models.output, history, periods, settings), settings)
        case "switching" if models.switching is not None:
            return _switching(models.switching, history, periods, latest)
        case "persistence":
            return _persistence(history, latest)
    raise BooksError(f"the {settings.bidding.strategy} strategy has no model of the prices")


def _given(given_wh: float) -> Choice:
    if np.isnan(given_wh):
        return _fallback("given", "no offer was given before the gate")
    return Choice("given", "given before the gate", given_wh=int(given_wh))


def _persistence(history: History, latest: Ints) -> list[Choice]:
    return [
        Choice("persistence", f"{_name(level)}: the system was {state} when last known", level, state=state)
        for level, state in _levels_and_names(np.nan_to_num(system_state(history.costs[:, latest])))
    ]


def _switching(model: SwitchingModel, history: History, periods: Ints, latest: Ints) -> list[Choice]:
    signals = model.signal(history, periods=periods, latest=latest)
    rule = f"long is above {model.long_above:g} and short below {model.short_below:g}"
    return [
        Choice("switching", f"{_name(level)}: the perceptron gives {signal:.2f}; {rule}", level, state=state)
        for (level, state), signal in zip(_levels_and_names(model.state(signals)), signals.tolist(), strict=True)
    ]


def _cheapest_levels(costs: Floats, output: OutputModel, history: History, periods: Ints, settings: Settings) -> Floats:
    if not _has_impact(settings):
        return cheapest_level(costs)
    percentiles_wh = output.predict(history, periods).percentiles_wh
    return cheapest_level_with_impact(costs, percentiles_wh=percentiles_wh, impact=settings.tariff.impact)


def _expected_cost(costs: Floats, levels: Floats, settings: Settings) -> list[Choice]:
    (low, high), choices = settings.bidding.band, []
    besides = ", besides market impact" if _has_impact(settings) else ""
    for best, state, surplus, shortfall in np.array([levels, system_state(costs), *costs]).T.tolist():
        level = min(max(round(best, 3), low), high)
        name = _name(level) if level == round(best, 3) else f"{_name(level)}, the edge of the band"
        reason = f"{name}: a surplus is expected to cost {surplus:.2f} per MWh and a shortfall {shortfall:.2f}{besides}"
        expected = (round(surplus, 4), round(shortfall, 4))
        choices.append(Choice("expected_cost", reason, level, state=STATE_NAMES[state], costs_per_mwh=expected))
    return choices


def _has_impact(settings: Settings) -> bool:
    return settings.tariff.rule == "imbalance" and settings.tariff.impact > 0


def _levels_and_names(states: Floats) -> list[tuple[float, SystemState]]:
    return list(zip(level_for_state(states).tolist(), map(STATE_NAMES.__getitem__, states.tolist()), strict=True))


def _fallback(strategy: str, why: str) -> Choice:
    return Choice("forecast", f"fell back from {strategy} to the forecast: {why}")


def _name(level: float) -> str:
    return f"q{level * 100:g}"

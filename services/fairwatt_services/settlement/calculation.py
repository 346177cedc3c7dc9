"""One period's income and every member's payment, from its scores, prices and settings."""

from dataclasses import dataclass
from typing import assert_never

import numpy as np

from fairwatt.errors import BooksError
from fairwatt.events.payments import Takings
from fairwatt.events.scores import CooperativeScored, MemberFacts
from fairwatt.rules.arrays import Floats, Ints
from fairwatt.rules.curtailment import is_curtailed
from fairwatt.rules.fees import PeriodFees, period_fees
from fairwatt.rules.history import accuracy_score, error_scale
from fairwatt.rules.income import CooperativePosition, Income, divide_income
from fairwatt.rules.money import MAX_MICROS, MAX_PERIOD_MICROS, AmountTooLargeError, to_micros
from fairwatt.rules.sharing import Lines, Producers, share_income
from fairwatt.rules.tariffs import Position, Prices, income_micros, probabilistic_day_ahead
from fairwatt.rules.weights import weights_wh
from fairwatt.runtime.rosters import Members, Roster
from fairwatt.settings.fees import FeeSettings
from fairwatt.settings.pay import TariffSettings

BASIC_LINES = ("energy_micros", "balancing_micros", "accuracy_micros", "storage_micros")
STORAGE = BASIC_LINES.index("storage_micros")


@dataclass(frozen=True)
class Settled:
    """Columns are in the roster's order. The rows of `micros` are the fields of `Amounts` that `lines` names."""

    takings: Takings
    producers_income_micros: int
    micros: Ints
    score: Floats
    alone_micros: Ints
    lines: tuple[str, ...] = BASIC_LINES


def with_weights(facts: MemberFacts, roster: Roster) -> MemberFacts:
    """Scoring gives the mean readings of a chunk. A member with too few takes its weight from the others."""
    members, order = roster.members, roster.members.id_order
    days_since_founding = (roster.day - roster.calendar.day_of(roster.issued.first_period)).days
    if days_since_founding < roster.settings.history.lag_days:
        return facts.model_copy(update={"weight_wh": np.zeros(len(members))})
    mean_wh = facts.weight_wh[order]
    ordered_wh = weights_wh(mean_wh=mean_wh, capacity_wh=members.capacity_wh[order], group=members.group[order])
    if ordered_wh is mean_wh:
        return facts
    weight_wh = np.empty(len(members))
    weight_wh[order] = ordered_wh
    return facts.model_copy(update={"weight_wh": weight_wh})


def settle(scored: CooperativeScored, facts: MemberFacts, roster: Roster) -> Settled:
    """Raises AmountTooLargeError if the amounts do not fit the books, or cannot be worked out to a millionth."""
    try:
        return _settle(scored, facts, roster)
    except BooksError as error:
        if _largest_term_micros(scored, facts, roster) < MAX_PERIOD_MICROS:
            raise
        raise AmountTooLargeError(str(error)) from error


def _largest_term_micros(scored: CooperativeScored, facts: MemberFacts, roster: Roster) -> float:
    """Terms that cancel can leave a small amount with the rounding error of a large one."""
    position = scored.position
    prices = [abs(price or 0) for _, price in position.prices]
    energies_wh = [position.energy_wh, facts.crps_wh.sum(), *(each.delivered_wh for each in position.deliveries)]
    return float(max(*prices, roster.settings.sharing.stake_per_mwh) * sum(map(abs, energies_wh)))


def _settle(scored: CooperativeScored, facts: MemberFacts, roster: Roster) -> Settled:
    settings, members, prices = roster.settings, roster.members, scored.position.prices.for_rules()
    scale_wh = error_scale(forecast_wh=facts.forecast_wh, capacity_wh=members.capacity_wh, floor=settings.history.floor)
    score = accuracy_score(crps_wh=facts.crps_wh, scale_wh=scale_wh)
    income = _income(scored, roster, prices)
    producers = _producers(facts, score, members)
    shares = share_income(settings, income.producers_micros, float(prices.spot), producers, prices=prices)
    names = BASIC_LINES if shares.trading is None else (*BASIC_LINES, "trading_micros")
    micros = _in_roster_order(shares, income, scored, members)
    day_ahead = _day_ahead_micros(settings.tariff, scored, prices)
    retained = income.total_micros - int(micros.sum())
    if retained and settings.sharing.rule in ("wager", "netting") and members.produces.any():
        raise BooksError(f"the lines of the {settings.sharing.rule} rule miss the income by {retained} millionths")
    alone_micros = income_micros(settings.tariff, _alone(facts, score), prices)
    _check_size(roster, _gross(micros), _gross(alone_micros), abs(income.total_micros), abs(day_ahead))
    micros, fees_micros = _with_fees(settings.fees, micros, facts.energy_wh)
    real_time, retained = income.total_micros - day_ahead, retained + fees_micros
    return Settled(
        Takings(day_ahead_micros=day_ahead, real_time_micros=real_time, retained_micros=retained),
        income.producers_micros,
        micros,
        score,
        np.rint(alone_micros).astype(np.int64),
        (*names, *PeriodFees._fields)[: len(micros)],
    )


def _in_roster_order(shares: Lines[Ints], income: Income, scored: CooperativeScored, members: Members) -> Ints:
    """A row for each of the basic lines, and then one for trading if the rule has that."""
    order, lines = members.id_order, len(BASIC_LINES) + (shares.trading is not None)
    micros = np.zeros((lines, len(members)), np.int64)
    micros[0][order], micros[1][order], micros[2][order] = shares.energy, shares.balancing, shares.accuracy
    for delivery, paid_micros in zip(scored.position.deliveries, income.owners_micros, strict=True):
        micros[STORAGE, members.row_of[delivery.member]] = paid_micros
    if shares.trading is not None:
        micros[-1][order] = shares.trading
    return micros


def _alone(facts: MemberFacts, score: Floats) -> Position:
    """Each member selling its own forecast."""
    offer_wh = facts.forecast_wh
    return Position(
        forecast_wh=offer_wh, offer_wh=offer_wh, energy_wh=facts.energy_wh, crps_wh=facts.crps_wh, score=score
    )


def _with_fees(fees: FeeSettings, micros: Ints, energy_wh: Ints) -> tuple[Ints, int]:
    """The lines with those of the fees below them, and what the fees bring the cooperative."""
    if not fees.are_charged_by_period:
        return micros, 0
    production_micros = micros.sum(axis=0) - micros[STORAGE]
    lines = period_fees(fees, energy_wh=energy_wh, production_micros=production_micros, storage_micros=micros[STORAGE])
    return np.vstack([micros, *lines]), -int(lines.energy_fee_micros.sum() + lines.share_fee_micros.sum())


def _gross(micros: Ints | Floats) -> float:
    return float(np.add.reduce(np.abs(micros), axis=None, dtype=np.float64))


def _check_size(roster: Roster, *gross_micros: float) -> None:
    """Rules version 1 pays whatever one period can hold, even if a month of it could not be added up."""
    limit = MAX_PERIOD_MICROS if roster.rules_version > 1 else MAX_MICROS
    if not all(micros <= limit for micros in gross_micros):
        raise AmountTooLargeError(f"a period's amounts come to more than {limit} millionths")


def _income(scored: CooperativeScored, roster: Roster, prices: Prices) -> Income:
    metered = scored.position
    position = CooperativePosition(
        forecast_wh=metered.forecast_wh,
        offer_wh=metered.offer_wh,
        energy_wh=metered.energy_wh,
        crps_wh=scored.crps_wh,
        score=scored.score,
        producers_offer_wh=metered.producers_offer_wh,
        producers_energy_wh=metered.producers_energy_wh,
        producers_crps_wh=scored.producers_crps_wh,
        producers_score=scored.producers_score,
    )
    flows_wh = [(roster.devices[delivery.member], delivery.delivered_wh) for delivery in metered.deliveries]
    return divide_income(roster.settings, position, prices, flows_wh)


def _day_ahead_micros(tariff: TariffSettings, scored: CooperativeScored, prices: Prices) -> int:
    """The part of the income that is earned before delivery. A tariff with a fixed price pays everything after."""
    match tariff.rule:
        case "probabilistic":
            exact = probabilistic_day_ahead(mean_wh=scored.mean_wh, spread_wh=scored.spread_wh, prices=prices)
            return to_micros(float(exact))
        case "imbalance" | "penalty":
            return to_micros(float(prices.spot * scored.position.offer_wh))
        case "crps_accuracy" | "point_accuracy" | "feed_in":
            return 0
        case _:
            assert_never(tariff.rule)


def _producers(facts: MemberFacts, score: Floats, members: Members) -> Producers:
    order = members.id_order
    weight_wh = facts.weight_wh[order]
    return Producers(
        forecast_wh=facts.forecast_wh[order],
        energy_wh=facts.energy_wh[order],
        capacity_wh=members.capacity_wh[order],
        crps_wh=facts.crps_wh[order],
        score=score[order],
        weight_wh=np.maximum(weight_wh, 0),
        has_weight=weight_wh >= 0,
        group=members.group[order],
        is_curtailed=is_curtailed(facts.flags[order]) if np.count_nonzero(facts.flags) else None,
    )

"""The income of some periods of one day and every member's payment, from their scores, prices and settings.

Each period is a row of every table, and comes to the same amounts, to the last bit, whichever others are with it.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import reduce
from typing import NamedTuple, assert_never

import numpy as np

from fairwatt.errors import BooksError
from fairwatt.events.payments import Takings
from fairwatt.events.scores import CooperativeScored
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
PART_OF_A_LINE = "storage_fee_micros"  # The share fee includes it.


class Facts(NamedTuple):
    """The fields of `MemberFacts` that pay rests on. Columns are in the roster's order."""

    forecast_wh: Ints
    energy_wh: Ints
    flags: Ints
    crps_wh: Floats
    weight_wh: Floats


@dataclass(frozen=True)
class Settled:
    """One period. Columns are in the roster's order, and the rows of `micros` are the `lines` of `Amounts`."""

    takings: Takings
    producers_income_micros: int
    micros: Ints
    score: Floats
    alone_micros: Ints
    lines: tuple[str, ...] = BASIC_LINES


def with_weights(facts: Facts, roster: Roster) -> Facts:
    """Scoring gives the mean readings of a chunk. A member with too few takes its weight from the others."""
    if roster.rules_version == 1:
        return facts
    members, by_id = roster.members, roster.members.by_id
    days_since_founding = (roster.day - roster.calendar.day_of(roster.issued.first_period)).days
    if days_since_founding < roster.settings.history.lag_days:
        return facts._replace(weight_wh=np.zeros(facts.weight_wh.shape))
    mean_wh = by_id(facts.weight_wh)
    ordered_wh = weights_wh(mean_wh=mean_wh, capacity_wh=by_id(members.capacity_wh), group=by_id(members.group))
    return facts if ordered_wh is mean_wh else facts._replace(weight_wh=members.by_row(ordered_wh))


def settle(scored: Sequence[CooperativeScored], facts: Facts, roster: Roster) -> list[Settled | None]:
    """None for a period whose amounts do not fit the books, or cannot be worked out to a millionth."""
    try:
        return list(_settle(scored, facts, roster))
    except BooksError as error:
        if len(scored) > 1:
            rows = (Facts._make(table[row : row + 1] for table in facts) for row in range(len(scored)))
            return [settle([one], own, roster)[0] for one, own in zip(scored, rows, strict=True)]
        is_too_large = isinstance(error, AmountTooLargeError)
        if not is_too_large and _largest_term_micros(scored[0], facts, roster) < MAX_PERIOD_MICROS:
            raise
        return [None]


def _largest_term_micros(scored: CooperativeScored, facts: Facts, roster: Roster) -> float:
    """Terms that cancel can leave a small amount with the rounding error of a large one."""
    position = scored.position
    prices = [abs(price or 0) for _, price in position.prices]
    energies_wh = [position.energy_wh, facts.crps_wh.sum(), *(each.delivered_wh for each in position.deliveries)]
    return float(max(*prices, roster.settings.sharing.stake_per_mwh) * sum(map(abs, energies_wh)))


def _settle(scored: Sequence[CooperativeScored], facts: Facts, roster: Roster) -> Iterator[Settled]:
    settings, members = roster.settings, roster.members
    own_prices = [each.position.prices.for_rules() for each in scored]
    incomes = [_income(each, roster, prices) for each, prices in zip(scored, own_prices, strict=True)]
    spot, up, down = np.array([(each.spot, each.up, each.down) for each in own_prices]).T[:, :, None]
    prices, shared_micros = Prices(spot=spot, up=up, down=down), np.array([[each.producers_micros] for each in incomes])
    scale_wh = error_scale(forecast_wh=facts.forecast_wh, capacity_wh=members.capacity_wh, floor=settings.history.floor)
    score = accuracy_score(crps_wh=facts.crps_wh, scale_wh=scale_wh)
    shares = share_income(settings, shared_micros, spot, _producers(facts, score, members), prices=prices)
    lines = _lines(shares, incomes, scored, members)
    _check_all_is_paid(lines, incomes, roster)
    alone_micros = income_micros(settings.tariff, _alone(facts, score), prices)
    _check_size(roster, _largest_gross(*lines.values()), _largest_gross(alone_micros))
    lines |= _fees(settings.fees, lines, facts.energy_wh)
    paid_micros = _total(line for name, line in lines.items() if name != PART_OF_A_LINE).sum(axis=1).tolist()
    micros, alone = np.stack(list(lines.values()), axis=1), np.rint(alone_micros).astype(np.int64)
    for row, income in enumerate(incomes):
        takings = _takings(scored[row], income, paid_micros[row], roster, own_prices[row])
        yield Settled(takings, income.producers_micros, micros[row], score[row], alone[row], tuple(lines))


def _lines(
    shares: Lines[Ints], incomes: Sequence[Income], scored: Sequence[CooperativeScored], members: Members
) -> dict[str, Ints]:
    """The basic lines, and then one for trading if the rule has that."""
    storage_micros = np.zeros_like(shares.energy)
    for row, (each, income) in enumerate(zip(scored, incomes, strict=True)):
        for delivery, paid_micros in zip(each.position.deliveries, income.owners_micros, strict=True):
            storage_micros[row, members.row_of[delivery.member]] = paid_micros
    shared = map(members.by_row, (shares.energy, shares.balancing, shares.accuracy))
    lines = dict(zip(BASIC_LINES, (*shared, storage_micros), strict=True))
    return lines if shares.trading is None else lines | {"trading_micros": members.by_row(shares.trading)}


def _total(lines: Iterable[Ints]) -> Ints:
    return reduce(np.add, lines)


def _check_all_is_paid(lines: dict[str, Ints], incomes: Sequence[Income], roster: Roster) -> None:
    rule = roster.settings.sharing.rule
    if rule in ("wager", "netting") and roster.members.produces.any():
        for income, paid_micros in zip(incomes, _total(lines.values()).sum(axis=1).tolist(), strict=True):
            if retained := income.total_micros - paid_micros:
                raise BooksError(f"the lines of the {rule} rule miss the income by {retained} millionths")


def _alone(facts: Facts, score: Floats) -> Position:
    """Each member selling its own forecast."""
    offer_wh = facts.forecast_wh
    return Position(
        forecast_wh=offer_wh, offer_wh=offer_wh, energy_wh=facts.energy_wh, crps_wh=facts.crps_wh, score=score
    )


def _fees(fees: FeeSettings, lines: dict[str, Ints], energy_wh: Ints) -> dict[str, Ints]:
    if not fees.are_charged_by_period:
        return {}
    storage_micros = lines[BASIC_LINES[STORAGE]]
    production_micros = _total(lines.values()) - storage_micros
    charged = period_fees(fees, energy_wh=energy_wh, production_micros=production_micros, storage_micros=storage_micros)
    return dict(zip(PeriodFees._fields, charged, strict=True))


def _largest_gross(*tables: Ints | Floats) -> float:
    """The most that the amounts of any one period come to, without their signs."""
    return float(np.max(sum(np.abs(table).sum(axis=1, dtype=np.float64) for table in tables)))


def _check_size(roster: Roster, *gross_micros: float) -> None:
    """Rules version 1 pays whatever one period can hold, even if a month of it could not be added up."""
    limit = MAX_PERIOD_MICROS if roster.rules_version > 1 else MAX_MICROS
    if not all(micros <= limit for micros in gross_micros):
        raise AmountTooLargeError(f"a period's amounts come to more than {limit} millionths")


def _takings(scored: CooperativeScored, income: Income, paid_micros: int, roster: Roster, prices: Prices) -> Takings:
    total, day_ahead = income.total_micros, _day_ahead_micros(roster.settings.tariff, scored, prices)
    _check_size(roster, abs(total), abs(day_ahead))
    return Takings(day_ahead_micros=day_ahead, real_time_micros=total - day_ahead, retained_micros=total - paid_micros)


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


def _producers(facts: Facts, score: Floats, members: Members) -> Producers:
    by_id = members.by_id
    weight_wh = by_id(facts.weight_wh)
    return Producers(
        forecast_wh=by_id(facts.forecast_wh),
        energy_wh=by_id(facts.energy_wh),
        capacity_wh=by_id(members.capacity_wh),
        crps_wh=by_id(facts.crps_wh),
        score=by_id(score),
        weight_wh=np.maximum(weight_wh, 0),
        has_weight=weight_wh >= 0,
        group=by_id(members.group),
        is_curtailed=is_curtailed(by_id(facts.flags)) if np.count_nonzero(facts.flags) else None,
    )

"""One period's income and every member's payment, from its scores, prices and settings."""

from dataclasses import dataclass

import numpy as np

from fairwatt.errors import BooksError
from fairwatt.events.payments import Takings
from fairwatt.events.scores import CooperativeScored, MemberFacts
from fairwatt.rules.arrays import Floats, Ints
from fairwatt.rules.history import accuracy_score, error_scale
from fairwatt.rules.money import to_micros
from fairwatt.rules.sharing import Producers, share_income, share_storage_gain
from fairwatt.rules.tariffs import Position, Prices, income_micros, probabilistic_day_ahead
from fairwatt.runtime.rosters import Members, Roster
from fairwatt.settings.pay import TariffSettings


@dataclass(frozen=True)
class Settled:
    """Columns are in the roster's order. The rows of `micros` are energy, balancing, accuracy and storage."""

    takings: Takings
    producers_income_micros: int
    micros: Ints
    score: Floats
    alone_micros: Ints


def settle(scored: CooperativeScored, facts: MemberFacts, roster: Roster) -> Settled:
    settings, members, prices = roster.settings, roster.members, scored.position.prices.for_rules()
    scale_wh = error_scale(forecast_wh=facts.forecast_wh, capacity_wh=members.capacity_wh, floor=settings.history.floor)
    score = accuracy_score(crps_wh=facts.crps_wh, scale_wh=scale_wh)
    micros = np.zeros((4, len(members)), np.int64)
    income = to_micros(income_micros(settings.tariff, _with_storage(scored), prices).item())
    if scored.position.deliveries:
        _pay_storage(micros[3], income, scored, roster, prices)
    producers_income = income - int(micros[3].sum())
    lines = share_income(settings, producers_income, float(prices.spot), _producers(facts, score, members))
    micros[:3, members.id_order] = lines.energy, lines.balancing, lines.accuracy
    day_ahead = _day_ahead_micros(settings.tariff, scored, prices)
    retained = income - int(micros.sum())
    if retained and settings.sharing.rule == "wager" and members.produces.any():
        raise BooksError(f"the wager's lines miss the income by {retained} millionths")
    alone = Position(
        forecast_wh=facts.forecast_wh,
        offer_wh=facts.forecast_wh,
        energy_wh=facts.energy_wh,
        crps_wh=facts.crps_wh,
        score=score,
    )
    return Settled(
        Takings(day_ahead_micros=day_ahead, real_time_micros=income - day_ahead, retained_micros=retained),
        producers_income,
        micros,
        score,
        np.rint(income_micros(settings.tariff, alone, prices)).astype(np.int64),
    )


def _with_storage(scored: CooperativeScored) -> Position:
    position = scored.position
    return Position(
        forecast_wh=position.forecast_wh + position.offer_wh - position.producers_offer_wh,
        offer_wh=position.offer_wh,
        energy_wh=position.energy_wh,
        crps_wh=scored.crps_wh,
        score=scored.score,
    )


def _without_storage(scored: CooperativeScored) -> Position:
    position = scored.position
    return Position(
        forecast_wh=position.forecast_wh,
        offer_wh=position.producers_offer_wh,
        energy_wh=position.producers_energy_wh,
        crps_wh=scored.producers_crps_wh,
        score=scored.producers_score,
    )


def _day_ahead_micros(tariff: TariffSettings, scored: CooperativeScored, prices: Prices) -> int:
    """A tariff with a fixed price pays everything after delivery."""
    if tariff.rule == "probabilistic":
        return to_micros(
            float(probabilistic_day_ahead(mean_wh=scored.mean_wh, spread_wh=scored.spread_wh, prices=prices))
        )
    return to_micros(float(prices.spot * scored.position.offer_wh)) if tariff.follows_market else 0


def _pay_storage(micros: Ints, income: int, scored: CooperativeScored, roster: Roster, prices: Prices) -> None:
    tariff, deliveries = roster.settings.tariff, scored.position.deliveries
    devices = [roster.devices[delivery.member] for delivery in deliveries]
    micros[[roster.members.row_of[delivery.member] for delivery in deliveries]] = share_storage_gain(
        added_micros=income - to_micros(income_micros(tariff, _without_storage(scored), prices).item()),
        kept=1 - roster.settings.storage.share,
        price_per_mwh=float(prices.spot) if tariff.follows_market else 0,
        delivered_wh=np.array([delivery.delivered_wh for delivery in deliveries]),
        power_kw=np.array([device.charge_kw + device.discharge_kw for device in devices]),
    )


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
    )

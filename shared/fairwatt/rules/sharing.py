"""What each member is paid out of the cooperative's income, under each sharing rule.

Members are the last axis of every array; periods may come before it, and then income and spot
price have a last axis of length one.
"""

from dataclasses import dataclass
from typing import Generic, TypeVar, assert_never

import numpy as np

from fairwatt.errors import BooksError
from fairwatt.rules.arrays import Bools, Floats, Ints, Numbers, Quantity, group_total, ratio, total
from fairwatt.rules.money import apportion, apportion_to_zero, each_to_micros, to_micros
from fairwatt.rules.netting import net
from fairwatt.rules.tariffs import Prices, bell
from fairwatt.settings import Settings

Amounts = TypeVar("Amounts", Floats, Ints)


@dataclass(frozen=True, slots=True, kw_only=True)
class Producers:
    """In order of member id, which is what breaks ties in rounding."""

    forecast_wh: Numbers
    energy_wh: Numbers
    capacity_wh: Floats
    crps_wh: Floats
    score: Floats
    weight_wh: Floats  # The mean reading over the history window, or 0 without any.
    has_weight: Bools  # Whether there is any reading in the window.
    group: Ints  # Numbered from 0; one axis only.
    is_curtailed: Bools | None = None

    @property
    def wagers(self) -> Bools:
        """Who takes part in the accuracy line: those with a weight, unless they were told to stop."""
        return self.has_weight if self.is_curtailed is None else self.has_weight & ~self.is_curtailed


@dataclass(frozen=True, slots=True)
class Lines(Generic[Amounts]):
    """The lines of each payment, in micros. Most rules use only the first, and only `netting` has the last."""

    energy: Amounts
    balancing: Amounts
    accuracy: Amounts
    trading: Amounts | None = None

    def total(self) -> Amounts:
        lines = self.energy + self.balancing + self.accuracy
        return lines if self.trading is None else lines + self.trading


def pro_rata(income_micros: Quantity, producers: Producers) -> Floats:
    """I x y / Y."""
    return ratio(np.multiply(income_micros, producers.energy_wh, dtype=np.float64), total(producers.energy_wh))


def point_contribution_wh(producers: Producers, settings: Settings) -> Floats:
    """c = y x bell(f, y)."""
    energy_wh = producers.energy_wh
    return energy_wh * bell(forecast_wh=producers.forecast_wh, energy_wh=energy_wh, tariff=settings.tariff)


def point_accuracy(income_micros: Quantity, producers: Producers, settings: Settings) -> Floats:
    """I x c / sum(c), or I x c / Y if not normalised. Chalkiadakis et al., eq. 2."""
    contribution_wh = point_contribution_wh(producers, settings)
    whole_wh = total(contribution_wh if settings.sharing.normalise else producers.energy_wh)
    return income_micros * ratio(contribution_wh, whole_wh)


def crps_accuracy(income_micros: Quantity, producers: Producers) -> Floats:
    """I x c / (y + the others' c), with c = y x score. Robu et al., eq. 6."""
    contribution_wh = producers.energy_wh * producers.score
    others_wh = total(contribution_wh) - contribution_wh
    return income_micros * ratio(contribution_wh, producers.energy_wh + others_wh)


def wager_balancing(cost_micros: Quantity, producers: Producers) -> Floats:
    """Shared by weight, which nothing sent for this period can move; by capacity until there is any."""
    weight_wh, whole_wh = producers.weight_wh, total(producers.weight_wh)
    if whole_wh.size != 1 or not whole_wh.item() > 0:
        weight_wh = np.where(whole_wh > 0, weight_wh, producers.capacity_wh)
        whole_wh = total(weight_wh)
    return cost_micros * ratio(weight_wh, whole_wh)


def wager_accuracy(stake_per_mwh: float, producers: Producers) -> Floats:
    """stake x (w / sum(w) x sum(CRPS) - CRPS), within each group, among those who take part.

    It sums to zero, and is linear in the member's own CRPS, so that honesty maximises it.
    """
    wagers = producers.wagers
    weight_wh = producers.weight_wh * wagers
    group_weight_wh = group_total(weight_wh, producers.group)
    crps_wh = producers.crps_wh * (wagers & (group_weight_wh > 0))
    par_wh = ratio(weight_wh, group_weight_wh) * group_total(crps_wh, producers.group)
    return stake_per_mwh * (par_wh - crps_wh)


def _wager_energy(income_micros: Quantity, spot: Quantity, producers: Producers, settings: Settings) -> Floats:
    follows_market = settings.tariff.follows_market
    return np.multiply(spot, producers.energy_wh) if follows_market else pro_rata(income_micros, producers)


def wager(income_micros: Quantity, spot: Quantity, producers: Producers, settings: Settings) -> Lines[Floats]:
    """Energy at the day-ahead price, or pro rata under a fixed price; the rest by weight; and the accuracy line."""
    energy = _wager_energy(income_micros, spot, producers, settings)
    return Lines(
        energy,
        wager_balancing(income_micros - total(energy), producers),
        wager_accuracy(settings.sharing.stake_per_mwh, producers),
    )


def netting(income_micros: Quantity, prices: Prices, producers: Producers, settings: Settings) -> Lines[Floats]:
    """Energy at the day-ahead price; the imbalance by who caused it; and what bidding and storage added, by weight."""
    netted = net(settings.tariff, prices, forecast_wh=producers.forecast_wh, energy_wh=producers.energy_wh)
    energy = np.multiply(prices.spot, producers.energy_wh)
    trading = wager_balancing(income_micros - netted.plain_income_micros, producers)
    return Lines(energy, netted.balancing_micros, np.zeros(energy.shape), trading)


def exact_lines(
    settings: Settings, income_micros: Quantity, spot: Quantity, producers: Producers, *, prices: Prices | None = None
) -> Lines[Floats]:
    """Each member's payment under the chosen rule, not yet rounded. Only `netting` needs all the `prices`."""
    match settings.sharing.rule:
        case "netting":
            return netting(income_micros, prices or Prices(spot=spot), producers, settings)
        case "wager":
            return wager(income_micros, spot, producers, settings)
        case "pro_rata":
            share = pro_rata(income_micros, producers)
        case "point_accuracy":
            share = point_accuracy(income_micros, producers, settings)
        case "crps_accuracy":
            share = crps_accuracy(income_micros, producers)
        case _:
            assert_never(settings.sharing.rule)
    return Lines(share, np.zeros(share.shape), np.zeros(share.shape))


def share_income(
    settings: Settings, income_micros: int | Ints, spot: Quantity, producers: Producers, *, prices: Prices | None = None
) -> Lines[Ints]:
    """Each period's payments in whole micros. Whatever they leave of its income is retained."""
    income = np.asarray(income_micros, np.int64)
    if settings.sharing.rule == "netting":
        return _round_netting(settings, income, prices or Prices(spot=spot), producers)
    if settings.sharing.rule == "wager":
        return _round_wager(settings, income, spot, producers)
    exact = exact_lines(settings, income.astype(np.float64), spot, producers)
    if exact.balancing.any() or exact.accuracy.any():
        raise BooksError(f"share_income does not round all the lines of the {settings.sharing.rule} rule")
    energy = apportion(exact.energy, _whole_total(exact.energy, income))
    return Lines(energy, np.zeros_like(energy), np.zeros_like(energy))


def _round_wager(settings: Settings, income_micros: Ints, spot: Quantity, producers: Producers) -> Lines[Ints]:
    """Balancing shares what the rounded energy lines leave, so that nothing is retained."""
    exact_energy = _wager_energy(income_micros.astype(np.float64), spot, producers, settings)
    energy_micros = _whole_total(exact_energy, income_micros)
    energy, rest_micros = apportion(exact_energy, energy_micros), income_micros - energy_micros
    if not np.count_nonzero(producers.capacity_wh):
        return Lines(energy, np.zeros_like(energy), np.zeros_like(energy))
    balancing = apportion(wager_balancing(rest_micros.astype(np.float64), producers), rest_micros)
    accuracy = apportion_to_zero(wager_accuracy(settings.sharing.stake_per_mwh, producers), producers.group)
    return Lines(energy, balancing, accuracy)


def _round_netting(settings: Settings, income_micros: Ints, prices: Prices, producers: Producers) -> Lines[Ints]:
    """Energy and balancing are rounded as one sum, so that rounding takes less than a millionth off the guarantee."""
    netted = net(settings.tariff, prices, forecast_wh=producers.forecast_wh, energy_wh=producers.energy_wh)
    exact_energy = np.multiply(prices.spot, producers.energy_wh)
    plain_micros = each_to_micros(netted.plain_income_micros)
    energy = apportion(exact_energy, each_to_micros(exact_energy.sum(axis=-1, keepdims=True)))
    balancing = apportion(exact_energy + netted.balancing_micros, plain_micros) - energy
    added_micros = (income_micros - plain_micros) * producers.capacity_wh.any()
    trading = apportion(wager_balancing(added_micros.astype(np.float64), producers), added_micros)
    return Lines(energy, balancing, np.zeros_like(energy), trading)


def _whole_total(shares_micros: Floats, income_micros: Ints) -> Ints:
    """Shares that are meant to use up the income do so exactly, whatever their sum in floating point."""
    exact_micros = shares_micros.sum(axis=-1, keepdims=True)
    is_all = np.abs(exact_micros - income_micros) <= 1e-14 * np.abs(income_micros)
    return np.where(is_all, income_micros, each_to_micros(np.where(is_all, 0, exact_micros)))


def share_storage_gain(
    *, added_micros: int, kept: float, price_per_mwh: float, delivered_wh: Ints, power_kw: Floats
) -> Ints:
    """What each device's owner is paid: the part `kept` of what storage added to the income.

    Each device is credited with its own flow at the period's price. The rest of the gain, which is
    imbalance avoided, is shared by the size of the flows, or by power if no device moved.

    >>> share_storage_gain(added_micros=700, kept=0.9, price_per_mwh=50.0, delivered_wh=np.array([15, -5]),
    ...                    power_kw=np.array([1.0, 1.0]))
    array([ 810, -180])
    """
    traded = price_per_mwh * delivered_wh
    effort = np.abs(delivered_wh) if delivered_wh.any() else power_kw if power_kw.any() else power_kw + 1
    exact = kept * (traded + (added_micros - traded.sum()) * ratio(effort, effort.sum()))
    return apportion(exact, to_micros(kept * added_micros))

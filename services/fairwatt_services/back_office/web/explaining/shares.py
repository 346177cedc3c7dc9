"""How the sharing rule gave the member its part. Only totals over other members are ever written."""

from collections.abc import Iterator
from dataclasses import fields
from typing import assert_never

import numpy as np

from fairwatt.reporting.formats import brief
from fairwatt.rules import sharing
from fairwatt.rules.arrays import group_total
from fairwatt.rules.inputs import Flag
from fairwatt.rules.netting import net
from fairwatt_services.back_office.web.explaining.case import Case, Step, kwh, price
from fairwatt_services.back_office.web.explaining.income import BELL, bell_words, producers_income, storage_payments


def recalculate(case: Case) -> dict[str, int]:
    """The lines of the payment, rounded as settlement rounds them."""
    spot = float(case.prices.spot)
    lines = sharing.share_income(case.settings, producers_income(case), spot, case.producers, prices=case.prices)
    columns = {each.name: getattr(lines, each.name) for each in fields(lines)}
    shares = {f"{name}_micros": 0 if line is None else int(line[case.row]) for name, line in columns.items()}
    return shares | {"storage_micros": storage_payments(case).get(case.member, 0)}


def explain_share(case: Case, lines: dict[str, int]) -> Iterator[Step]:
    income = case.pooled(case.money(producers_income(case)))
    share = case.money(lines["energy_micros"])
    match case.settings.sharing.rule:
        case "wager":
            yield from _wager(case, income, lines)
        case "netting":
            yield from _netting(case, income, lines)
        case "pro_rata":
            yield _pro_rata("Share", case, income, share)
        case "point_accuracy":
            yield from _point_accuracy(case, income, share)
        case "crps_accuracy":
            yield from _crps_accuracy(case, income, share)
        case _:
            assert_never(case.settings.sharing.rule)


def _reading(case: Case) -> str:
    return kwh(case.own["energy_wh"])


def _output(case: Case) -> str:
    return case.pooled(kwh(float(case.producers.energy_wh.sum())))


def _pro_rata(name: str, case: Case, income: str, share: str) -> Step:
    working = f"{income} * {_reading(case)} / {_output(case)}"
    return Step(name, "income * reading / all producers' output", working, share, is_payment=True)


def _point_accuracy(case: Case, income: str, share: str) -> Iterator[Step]:
    contributions_wh = sharing.point_contribution_wh(case.producers, case.settings)
    own = kwh(contributions_wh[case.row])
    bell = bell_words(case, case.own["forecast_wh"], case.own["energy_wh"])
    yield Step("Contribution", f"reading * {BELL.replace('output', 'reading')}", f"{_reading(case)} * {bell}", own)
    name = "all producers' output"
    whole = _output(case)
    if case.settings.sharing.normalise:
        name = "all contributions"
        whole = case.pooled(kwh(contributions_wh.sum()))
    yield Step("Share", f"income * contribution / {name}", f"{income} * {own} / {whole}", share, is_payment=True)


def _crps_accuracy(case: Case, income: str, share: str) -> Iterator[Step]:
    contributions_wh = case.producers.energy_wh * case.producers.score
    own = kwh(contributions_wh[case.row])
    others = case.pooled(kwh(np.delete(contributions_wh, case.row).sum()))
    yield Step("Contribution", "reading * score", f"{_reading(case)} * {brief(case.own['score'], 9)}", own)
    formula = "income * contribution / (reading + the others' contributions)"
    yield Step("Share", formula, f"{income} * {own} / ({_reading(case)} + {others})", share, is_payment=True)


def _wager(case: Case, income: str, lines: dict[str, int]) -> Iterator[Step]:
    energy, balancing, accuracy = (case.money(lines[f"{n}_micros"]) for n in ("energy", "balancing", "accuracy"))
    if case.settings.tariff.follows_market:
        yield _at_the_day_ahead_price(case, energy)
        rest = f"({income} - {price(case.prices.spot)} * {_output(case)})"
        yield _by_weight("Balancing", case, rest, "day-ahead price * all output", balancing)
    else:
        yield _pro_rata("Energy", case, income, energy)
        paid = income if case.producers.energy_wh.any() else case.money(0)
        yield _by_weight("Balancing", case, f"({income} - {paid})", "all energy lines", balancing)
    yield _accuracy(case, accuracy)


def _netting(case: Case, income: str, lines: dict[str, int]) -> Iterator[Step]:
    producers = case.producers
    row = case.row
    spot = price(case.prices.spot)
    netted = net(case.settings.tariff, case.prices, forecast_wh=producers.forecast_wh, energy_wh=producers.energy_wh)
    agreed = price(netted.price_per_mwh)
    error = kwh(netted.error_wh[row])
    blame = kwh(netted.blame_wh[row])
    forecast, all_errors, all_blame = (
        case.pooled(kwh(float(each.sum()))) for each in (producers.forecast_wh, netted.error_wh, netted.blame_wh)
    )
    plain, rest = (case.pooled(case.money(each.item())) for each in (netted.plain_income_micros, netted.rest_micros))
    yield _at_the_day_ahead_price(case, case.money(lines["energy_micros"]))
    yield Step("Error", "reading - forecast", f"{_reading(case)} - {kwh(case.own['forecast_wh'])}", error)
    formula = "the middle one of the day-ahead price and the prices of a shortfall and a surplus"
    yield Step("Netting price", formula, "", agreed)
    yield Step("Plain income", "the tariff's income, had the forecasts been offered without storage", "", plain)
    formula = "plain income - day-ahead price * all forecasts - netting price * all errors"
    yield Step("Cost of the net error", formula, f"{plain} - {spot} * {forecast} - {agreed} * {all_errors}", rest)
    formula = "the size of the error, if it has the sign of all errors together, or else 0"
    yield Step("Part in it", formula, "", case.pooled(blame))
    formula = "(netting price - day-ahead price) * error + cost of the net error * own part / all parts"
    working = f"({agreed} - {spot}) * {error}"
    if netted.blame_wh.any():
        working += f" + {rest} * {case.pooled(blame)} / {all_blame}"
    yield Step("Balancing", formula, working, case.money(lines["balancing_micros"]), is_payment=True)
    yield _by_weight("Trading", case, f"({income} - {plain})", "plain income", case.money(lines["trading_micros"]))


def _at_the_day_ahead_price(case: Case, result: str) -> Step:
    working = f"{price(case.prices.spot)} * {_reading(case)}"
    return Step("Energy", "day-ahead price * reading", working, result, is_payment=True)


def _by_weight(name: str, case: Case, rest: str, paid: str, result: str) -> Step:
    by_weight = case.producers.weight_wh.any()
    weights_wh = case.producers.weight_wh if by_weight else case.producers.capacity_wh
    basis = "weight / all weights" if by_weight else "capacity / all capacity, as nobody has any weight"
    working = f"{rest} * {kwh(weights_wh[case.row])} / {case.pooled(kwh(weights_wh.sum()))}"
    return Step(name, f"(income - {paid}) * {basis}", working, result, is_payment=True)


def _accuracy(case: Case, result: str) -> Step:
    producers, row = case.producers, case.row
    weights_wh = group_total(producers.weight_wh * producers.wagers, producers.group)[row]
    if case.own["flags"] & Flag.CURTAILED:
        return Step("Accuracy", "none, as the plant was told to stop", "", result, is_payment=True)
    if not producers.has_weight[row] or not weights_wh:
        who = "its group" if producers.has_weight[row] else "the member"
        return Step("Accuracy", f"none, as {who} has no weight", "", result, is_payment=True)
    crps_wh = group_total(producers.crps_wh * producers.wagers, producers.group)[row]
    par = f"{kwh(producers.weight_wh[row])} / {case.grouped(kwh(weights_wh))} * {case.grouped(kwh(crps_wh))}"
    return Step(
        "Accuracy",
        "stake * (weight / the group's weights * the group's CRPS - own CRPS)",
        f"{price(case.settings.sharing.stake_per_mwh)} * ({par} - {kwh(producers.crps_wh[row])})",
        result,
        is_payment=True,
    )

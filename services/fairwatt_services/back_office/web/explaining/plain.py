"""A payment in a few plain sentences, and its lines in cents."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from fairwatt.reporting.formats import brief, money_with_currency
from fairwatt.rules.inputs import Flag
from fairwatt.rules.money import apportion
from fairwatt_services.back_office.books.money.units import micros_per_cent
from fairwatt_services.back_office.web.explaining.case import Case, kwh


@dataclass(frozen=True)
class PlainLine:
    name: str
    meaning: str
    cents: int


def total_cents(case: Case) -> int:
    """A half goes to the even cent, as it does wherever pages round."""
    unit = micros_per_cent(case.settings.currency)
    return int(round(case.own["micros"], 1 - len(str(unit)))) // unit


def plain_lines(case: Case) -> list[PlainLine]:
    """They are rounded together, so that the cents that are shown add up."""
    lines = list(_lines(case))
    exact_cents = np.array([case.own[column] for column, _, _ in lines]) / micros_per_cent(case.settings.currency)
    rounded = apportion(exact_cents, total_cents(case)).tolist() if lines else []
    return [PlainLine(name, meaning, cents) for (_, name, meaning), cents in zip(lines, rounded, strict=True)]


def plain_sentences(case: Case) -> Iterator[str]:
    own, currency = case.own, case.settings.currency
    if own["capacity_wh"]:
        yield _output(case)
    if case.delivery and (flow_wh := case.delivery["delivered_wh"]):
        yield f"The storage {'delivered' if flow_wh > 0 else 'took in'} {kwh(abs(flow_wh))}."
    amount = money_with_currency(abs(own["micros"]), currency)
    if own["micros"] and not total_cents(case):
        yield f"The payment rounds to {amount}, but even so small an amount counts towards the month's statement."
    else:
        yield f"This period {'costs' if own['micros'] < 0 else 'pays'} {amount}."
    if own["energy_micros"] < 0 and case.settings.tariff.follows_market and case.prices.spot < 0:
        yield "The market's price was below zero, so producing cost money."
    if own["flags"] & Flag.ESTIMATED:
        yield "The amount is provisional, and will be corrected when an actual reading comes."


def _output(case: Case) -> str:
    own = case.own
    verb = "is estimated to have produced" if own["flags"] & Flag.ESTIMATED else "produced"
    made = f"The plant {verb} {kwh(own['energy_wh'])}"
    if own["flags"] & Flag.CURTAILED:
        return (
            f"{made}. It was told to stop, as the price was below the cooperative's limit, so no forecast was scored."
        )
    if own["flags"] & Flag.NO_FORECAST:
        return f"{made}. No forecast came in time, so it was scored as if it had promised nothing."
    miss_wh = own["energy_wh"] - own["forecast_wh"]
    whose = " You sent no forecast, so the cooperative's counted." if own["flags"] & Flag.HOUSE_FORECAST else ""
    if not miss_wh:
        return f"{made}, just as forecast.{whose}"
    return f"{made}, which is {kwh(abs(miss_wh))} {'more' if miss_wh > 0 else 'less'} than forecast.{whose}"


def _lines(case: Case) -> Iterator[tuple[str, str, str]]:
    """The ledger's column, name and meaning of each line that this payment has."""
    own, fees, currency = case.own, case.settings.fees, case.settings.currency
    if own["capacity_wh"]:
        yield "energy_micros", "Energy", _energy(case)
    if own["balancing_micros"] and case.settings.sharing.rule == "netting":
        effect = "cost" if own["balancing_micros"] < 0 else "brought in"
        yield "balancing_micros", "Balancing", f"What the plant's own error {effect}, after the others' had offset it."
    elif own["balancing_micros"]:
        effect = "cost" if own["balancing_micros"] < 0 else "brought in"
        yield "balancing_micros", "Balancing", f"A share of what it {effect} to deliver more or less than was sold."
    if own["accuracy_micros"]:
        how = "better" if own["accuracy_micros"] > 0 else "worse"
        yield "accuracy_micros", "Accuracy", f"For its size, the plant's forecast was {how} than its group's."
    if own["trading_micros"]:
        effect = "lost" if own["trading_micros"] < 0 else "gained"
        yield "trading_micros", "Trading", f"A share of what the cooperative's bidding and storage {effect}."
    if case.delivery:
        yield "storage_micros", "Storage", "The owner's part of what storage changed in the cooperative's income."
    if own["energy_fee_micros"]:
        yield "energy_fee_micros", "Fee per MWh", f"The cooperative keeps {brief(fees.per_mwh)} {currency} per MWh."
    if own["share_fee_micros"]:
        does = "keeps" if own["share_fee_micros"] < 0 else "bears"
        meaning = f"The cooperative {does} {brief(100 * fees.share)}% of the amount before fees."
        yield "share_fee_micros", "Fee on pay", meaning


def _energy(case: Case) -> str:
    settings = case.settings
    if settings.sharing.rule in ("wager", "netting") and settings.tariff.follows_market:
        return f"The output at the market's price of {brief(float(case.prices.spot))} {settings.currency} per MWh."
    if settings.sharing.rule in ("wager", "pro_rata"):
        return "A share of the cooperative's income, in proportion to output."
    return "A share of the cooperative's income, by output and by how good the forecast was."

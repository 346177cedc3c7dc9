"""The report of a comparison: a table, a chart and a check of the core for each tariff."""

from collections.abc import Sequence

import numpy as np

from fairwatt.reporting.charts import GREY, Bars, bar_chart
from fairwatt.reporting.document import Document, Section, figure, table
from fairwatt.reporting.formats import money_with_currency, mwh, number, percent
from fairwatt.rules.core import CoreCheck
from fairwatt.settings.advice import GUARANTEES, recommend
from fairwatt.settings.pay import TariffRule
from fairwatt_app.research.compare.outcomes import TariffResult
from fairwatt_app.research.compare.tables import names_of, per_mwh
from fairwatt_app.research.replayed.books import ROUNDING_MICROS, Books
from fairwatt_app.research.replayed.notes import about_the_data, title

MEMBERS_LISTED, NAMES_LISTED = 20, 12


def comparison_document(books: Books, results: Sequence[TariffResult], left_out: dict[TariffRule, str]) -> Document:
    settings = books.settings
    opening = [
        f"Each table is one tariff, with pay in {settings.currency} per MWh alone and under each sharing rule. "
        f"In force: the {settings.tariff.rule} tariff with {settings.sharing.rule} sharing.",
        *about_the_data(books),
        *(f"The {rule} tariff is left out: {why}." for rule, why in left_out.items()),
    ]
    if books.has_storage:
        opening.append("Pay per MWh is for production. What storage earned its owners is in compare.csv.")
    if len(books.producers) > MEMBERS_LISTED:
        opening.append(f"The tables list the {MEMBERS_LISTED} largest producers; compare.csv has every member.")
    sections = [Section("", opening), *(_tariff_section(books, result) for result in results)]
    sections += [_recommendation(books, result) for result in results if result.tariff == settings.tariff]
    return Document(title(books, "pay under every rule"), sections)


def _recommendation(books: Books, result: TariffResult) -> Section:
    share, producers = books.one_price_share, books.producers
    advised = recommend(result.tariff, one_price_share=share)
    advice = advised.advice
    if result.tariff.needs_imbalance_prices:
        advice = f"Up and down prices are equal in {percent(share)} of these periods. {advice}"
    slack = ROUNDING_MICROS * len(books.day)
    losers = {rule: int((paid < result.alone - slack)[producers].sum()) for rule, paid in result.paid.items()}
    rows = [[rule, GUARANTEES[rule], f"{count:,} of {len(producers):,}"] for rule, count in losers.items()]
    columns = ["Sharing", "What it guarantees", "Earn less than alone"]
    return Section(f"Recommended: {advised.rule}", [advice, table(columns, rows)])


def _tariff_section(books: Books, result: TariffResult) -> Section:
    energy_wh, tariff = books.energy_wh.sum(axis=0), result.tariff
    listed = np.sort(books.producers[np.argsort(-energy_wh[books.producers], kind="stable")[:MEMBERS_LISTED]])
    names, totals = [books.members[column] for column in listed], [("alone", result.alone), *result.paid.items()]
    energy_wh = np.append(energy_wh[listed], energy_wh.sum())
    rates = {rule: per_mwh(np.append(paid[listed], paid.sum()), energy_wh) for rule, paid in totals}
    rows = [
        [name, mwh(energy_wh[row], beside_wh=energy_wh[-1]), *(number(r[row], 2) for r in rates.values())]
        for row, name in enumerate([*names, "All members"])
    ]
    kept = [(result.shared - paid.sum()) / abs(result.shared or np.nan) for paid in result.paid.values()]
    rows.append(["Retained", "", "", *map(percent, kept)])
    bars = [Bars(rule, rate[:-1], colour=GREY if rule == "alone" else None) for rule, rate in rates.items()]
    unit = f"{books.settings.currency} per MWh"
    chart = bar_chart(names, bars, label=f"Pay under the {tariff.rule} tariff", value_title=unit, horizontal=True)
    price = "" if tariff.follows_market else f", at {tariff.price_per_mwh:g} per MWh"
    blocks: list[str] = [table(["Member", "MWh", *rates], rows), *_core_blocks(books, result), figure(chart)]
    if tariff.rule == "point_accuracy":
        blocks.insert(0, "This tariff multiplies its price by the logarithm of output, so its level is not comparable.")
    return Section(f"The {tariff.rule} tariff{price}", blocks)


def _core_blocks(books: Books, result: TariffResult) -> list[str]:
    if len(books.producers) == 1:
        return ["With one producer there is no group that could leave."]
    checks = list(result.core.values())
    method = (
        f"The core, checked exactly over all {checks[0].tried:,} groups:"
        if checks[0].is_exact
        else f"The core, checked by a search of {min(check.tried for check in checks):,} groups, which may miss some:"
    )
    rows = [[rule, _verdict(books, check)] for rule, check in result.core.items()]
    return [method, table(["Sharing", "Would any group do better by leaving?"], rows)]


def _verdict(books: Books, check: CoreCheck) -> str:
    if not check.blocking:
        return "No: it is in the core." if check.is_exact else "None was found."
    best = check.blocking[0]
    names = names_of(books, best)
    more = f" and {len(names) - NAMES_LISTED:,} more" if len(names) > NAMES_LISTED else ""
    share = f" ({percent((best.worth - best.paid) / abs(best.paid), 2)})" if best.paid else ""
    gain = money_with_currency(best.worth - best.paid, books.settings.currency)
    return f"Yes, {check.found:,}. The largest gain is {gain}{share}, for {', '.join(names[:NAMES_LISTED])}{more}."

"""The tables, charts and files of `fairwatt compare`."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import polars as pl

from fairwatt.files import write_csv
from fairwatt.reporting.charts import GREY, Bars, bar_chart, figure
from fairwatt.rules.arrays import Floats, Ints
from fairwatt.rules.core import Blocking, CoreCheck
from fairwatt.settings.pay import TariffRule
from fairwatt_app.research.compare.outcomes import TariffResult
from fairwatt_app.research.document import Grid, Part, publish
from fairwatt_app.research.replayed.books import Books
from fairwatt_app.research.replayed.notes import about_the_data, money, title

MEMBERS_LISTED, NAMES_LISTED = 20, 12
CORE_COLUMNS = ("tariff", "sharing", "method", "size", "paid", "alone", "gain", "members")


def report(books: Books, outcomes: Sequence[TariffResult], left_out: dict[TariffRule, str], out: Path) -> None:
    write_csv(pl.concat(_pay_frame(books, outcome) for outcome in outcomes), out / "compare.csv")
    groups = [row for outcome in outcomes for row in _core_rows(books, outcome)]
    write_csv(pl.DataFrame(groups, schema=CORE_COLUMNS, orient="row"), out / "core.csv")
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
    parts = [Part("", opening), *(_tariff_part(books, outcome) for outcome in outcomes)]
    publish(out / "compare.html", title(books, "pay under every rule"), parts)


def _per_mwh(micros: Floats, energy_wh: Ints) -> Floats:
    return micros / np.where(energy_wh > 0, energy_wh, np.nan)


def _tariff_part(books: Books, outcome: TariffResult) -> Part:
    energy_wh, tariff = books.energy_wh.sum(axis=0), outcome.tariff
    listed = np.sort(books.producers[np.argsort(-energy_wh[books.producers], kind="stable")[:MEMBERS_LISTED]])
    names, totals = [books.members[column] for column in listed], [("alone", outcome.alone), *outcome.paid.items()]
    energy_wh = np.append(energy_wh[listed], energy_wh.sum())
    rates = {rule: _per_mwh(np.append(paid[listed], paid.sum()), energy_wh) for rule, paid in totals}
    rows = [
        [name, f"{energy_wh[row] / 1e6:,.{3 if energy_wh[-1] < 1e8 else 1}f}", *(_rate(r[row]) for r in rates.values())]
        for row, name in enumerate([*names, "All members"])
    ]
    kept = [(outcome.shared - paid.sum()) / abs(outcome.shared or np.nan) for paid in outcome.paid.values()]
    rows.append(["Retained", "", "", *("n/a" if np.isnan(part) else f"{part:z.1%}" for part in kept)])
    bars = [Bars(rule, rate[:-1], colour=GREY if rule == "alone" else None) for rule, rate in rates.items()]
    unit = f"{books.settings.currency} per MWh"
    chart = bar_chart(names, bars, label=f"Pay under the {tariff.rule} tariff", value_title=unit, horizontal=True)
    price = "" if tariff.follows_market else f", at {tariff.price_per_mwh:g} per MWh"
    blocks: list[str | Grid] = [Grid(["Member", "MWh", *rates], rows), *_core_blocks(books, outcome), figure(chart)]
    if tariff.rule == "point_accuracy":
        blocks.insert(0, "This tariff multiplies its price by the logarithm of output, so its level is not comparable.")
    return Part(f"The {tariff.rule} tariff{price}", blocks)


def _rate(value: float) -> str:
    return "n/a" if np.isnan(value) else f"{value:z,.2f}"


def _core_blocks(books: Books, outcome: TariffResult) -> list[str | Grid]:
    if len(books.producers) == 1:
        return ["With one producer there is no group that could leave."]
    checks = list(outcome.core.values())
    method = (
        f"The core, checked exactly over all {checks[0].tried:,} groups:"
        if checks[0].is_exact
        else f"The core, checked by a search of {min(check.tried for check in checks):,} groups, which may miss some:"
    )
    rows = [[rule, _verdict(books, check)] for rule, check in outcome.core.items()]
    return [method, Grid(["Sharing", "Would any group do better by leaving?"], rows, labels=2)]


def _verdict(books: Books, check: CoreCheck) -> str:
    if not check.blocking:
        return "No: it is in the core." if check.is_exact else "None was found."
    best = check.blocking[0]
    names = _names(books, best)
    more = f" and {len(names) - NAMES_LISTED:,} more" if len(names) > NAMES_LISTED else ""
    share = f" ({(best.worth - best.paid) / abs(best.paid):.2%})" if best.paid else ""
    gain = money(best.worth - best.paid, books.settings.currency)
    return f"Yes, {check.found:,}. The largest gain is {gain}{share}, for {', '.join(names[:NAMES_LISTED])}{more}."


def _names(books: Books, group: Blocking) -> list[str]:
    return [books.members[column] for column in books.producers[group.members].tolist()]


def _core_rows(books: Books, outcome: TariffResult) -> list[tuple[object, ...]]:
    return [
        (
            outcome.tariff.rule,
            rule,
            "exact" if check.is_exact else "search",
            len(group.members),
            *(round(micros) / 1e6 for micros in (group.paid, group.worth, group.worth - group.paid)),
            "; ".join(_names(books, group)),
        )
        for rule, check in outcome.core.items()
        for group in check.blocking
    ]


def _pay_frame(books: Books, outcome: TariffResult) -> pl.DataFrame:
    energy_wh = books.energy_wh.sum(axis=0)
    frames = (
        pl.DataFrame(
            {
                "tariff": outcome.tariff.rule,
                "sharing": rule,
                "member": books.members,
                "energy_kwh": energy_wh / 1000,
                "amount": np.rint(paid + outcome.storage) / 1e6,
                "storage_amount": outcome.storage / 1e6,
                "alone_amount": outcome.alone / 1e6,
                "paid_per_mwh": _per_mwh(paid, energy_wh).round(6),
                "alone_per_mwh": _per_mwh(outcome.alone, energy_wh).round(6),
            }
        )
        for rule, paid in outcome.paid.items()
    )
    return pl.concat(frames).fill_nan(None)

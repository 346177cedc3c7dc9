"""The report of an audit: the gains by misreport and by member, and what they amount to."""

from collections import defaultdict
from collections.abc import Callable, Sequence

import numpy as np

from fairwatt.reporting.charts import Bars, bar_chart
from fairwatt.reporting.document import Document, Section, figure, table
from fairwatt.reporting.formats import change, money, money_with_currency
from fairwatt_app.research.audit.findings import Finding, best_of
from fairwatt_app.research.audit.intervals import BLOCK_DAYS, FEWEST_DAYS, block_days
from fairwatt_app.research.audit.tables import posted_micros, relative_change
from fairwatt_app.research.replayed.books import Books
from fairwatt_app.research.replayed.notes import about_the_data, title

VERDICTS = (
    "'pays' is a gain beyond noise from a report that is worse in some way: a higher CRPS, a larger error of the "
    "point forecast, less output, or withheld readings. 'better forecast' is a gain beyond noise from a report "
    "that is more accurate than the member's own. 'unclear' cannot be told from noise. Under 'withhold' the readings "
    "come too late for any history or weight, and are paid in the end. The tries from 'both inflate' on are "
    "made with a partner, and count the pay of the two together. 'pools' is a gain beyond noise from a merger."
)


def audit_document(books: Books, findings: Sequence[Finding], *, settled_gain_micros: int | None) -> Document:
    """`settled_gain_micros` is the best misreport's gain from the services, where the trials are approximate."""
    sections = [
        Section("", [_scope(books, findings), *about_the_data(books)]),
        _by_misreport(findings),
        _by_member(books, findings),
        Section("Finding", _conclusion(books, findings, settled_gain_micros)),
    ]
    return Document(title(books, "a search for profitable misreports"), sections)


def _grouped(findings: Sequence[Finding], key: Callable[[Finding], str]) -> dict[str, list[Finding]]:
    groups = defaultdict(list)
    for finding in findings:
        groups[key(finding)].append(finding)
    return groups


def _scope(books: Books, findings: Sequence[Finding]) -> str:
    settings, audited, days = books.settings, len({finding.member for finding in findings}), len(books.timeline.windows)
    who = "each producer" if audited == len(books.producers) else f"{audited} of the {len(books.producers):,} producers"
    intervals = (
        f"The 95% intervals rest on {block_days(days)}-day blocks, and hold for all {len(findings):,} tries at once."
        if block_days(days)
        else f"With fewer than {FEWEST_DAYS} days there are no intervals, and no gain can be told from noise."
    )
    if 0 < block_days(days) < BLOCK_DAYS:
        intervals += " With blocks shorter than a week, lasting weather can make them too narrow."
    return (
        f"Under the {settings.tariff.rule} tariff with {settings.sharing.rule} sharing, {who} made "
        f"{len(findings) // audited} tries in turn while the others stayed honest. "
        f"Gains are shares of honest pay. {intervals}"
    )


def _percent(share: float) -> str:
    return change(share, 2)


def _gain(finding: Finding) -> str:
    return _percent(finding.share(finding.gain_micros))


def _interval(finding: Finding) -> str:
    low, high = (finding.share(finding.gain_micros + sign * finding.margin_micros) for sign in (-1, 1))
    return "n/a" if np.isnan(low) else f"{_percent(low)} to {_percent(high)}"


def _by_misreport(findings: Sequence[Finding]) -> Section:
    rows, groups = [], _grouped(findings, lambda finding: finding.misreport)
    for misreport, some in groups.items():
        shares = [share for each in some if not np.isnan(share := each.share(each.gain_micros))] or [np.nan]
        spread = map(_percent, np.quantile(shares, [0, 0.5, 1]))
        verdicts = [each.verdict.replace("pools", "pays") for each in some]
        counts = map(verdicts.count, ("pays", "better forecast", "loses"))
        rows.append([misreport, *spread, *map(str, counts)])
    best = [best_of(some) for some in groups.values()]
    gains, errors = ([100 * b.share(getattr(b, name)) for b in best] for name in ("gain_micros", "margin_micros"))
    label, bars = "The best gain from each misreport", [Bars("Gain", gains, errors)]
    chart = bar_chart(list(groups), bars, label=label, value_title="% of honest pay", horizontal=True)
    columns = ["Misreport", "Lowest gain", "Median", "Highest", "Pays for", "Better forecast for", "Loses for"]
    blocks = [table(columns, rows), VERDICTS, figure(chart, "Lines are 95% intervals.", title=label)]
    return Section("By misreport", blocks)


def _by_member(books: Books, findings: Sequence[Finding]) -> Section:
    rows, currency = [], books.settings.currency
    for member, some in _grouped(findings, lambda finding: books.members[finding.member]).items():
        best = best_of(some)
        paid = money(posted_micros(books, best), currency)
        crps = _percent(relative_change(best.honest.crps_wh, best.tried.crps_wh))
        name = best.misreport + _with_partner(books, best)
        rows.append([member, name, best.verdict, paid, _gain(best), _interval(best), crps])
    columns = ["Member", "Best try", "Verdict", f"Honest pay, {currency}", "Gain", "95% interval", "CRPS"]
    return Section("By member", [table(columns, rows)])


def _conclusion(books: Books, findings: Sequence[Finding], settled_gain_micros: int | None) -> list[str]:
    best, currency = best_of(findings), books.settings.currency
    what = _described(books, best)
    if best.verdict == "pays":
        income = money_with_currency(best.tried.income_micros - best.honest.income_micros, currency)
        lines = [f"These rules can be gamed. The best gain is from {what}. The producers' income changes by {income}."]
    elif best.verdict == "better forecast":
        lines = [f"No worse report pays beyond noise. The best gain is from a more accurate forecast, {what}."]
    else:
        lines = [f"No misreport pays beyond noise. The best try was {what}."]
    if settled_gain_micros is not None:
        lines.append(
            "The tries move the offer with the forecast and hold storage's dispatch as it was. Settled in full, with "
            f"bidding and storage answering it, the best try gains {_percent(best.share(settled_gain_micros))}, "
            f"or {money_with_currency(settled_gain_micros, currency)}."
        )
    if any(each.verdict == "pays" and "point" in each.misreport for each in findings):
        lines.append('No score sees the point that comes with a distribution. Set forecasts.point = "mean".')
    if gaining := [each for each in findings if each.is_restructuring and each.verdict in ("pays", "pools")]:
        lines.append(f"A split or merger, which needs an operator, can gain: {_described(books, best_of(gaining))}.")
    return [*lines, "This search covers these tries only, by one or two members at a time and in every period."]


def _with_partner(books: Books, finding: Finding) -> str:
    return "" if finding.partner is None else f" with {books.members[finding.partner]}"


def _described(books: Books, finding: Finding) -> str:
    return (
        f"'{finding.misreport}' by {books.members[finding.member]}{_with_partner(books, finding)}: {_gain(finding)} "
        f"(95% interval {_interval(finding)}), or {money_with_currency(finding.gain_micros, books.settings.currency)}"
    )

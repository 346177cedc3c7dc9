"""The tables, chart and file of `fairwatt audit`."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
import polars as pl

from fairwatt.files import write_csv
from fairwatt.reporting.charts import Bars, bar_chart, figure
from fairwatt_app.research.audit.findings import Finding, best_of
from fairwatt_app.research.audit.intervals import BLOCK_DAYS, FEWEST_DAYS, block_days
from fairwatt_app.research.document import Grid, Part, publish
from fairwatt_app.research.replayed.books import Books
from fairwatt_app.research.replayed.notes import about_the_data, money, title

VERDICTS = (
    "'pays' is a gain beyond noise from a report that is worse in some way: a higher CRPS, a larger error of the "
    "point forecast, or less output. 'better forecast' is a gain beyond noise from a report that is more accurate "
    "than the member's own. 'unclear' cannot be told from noise."
)


def report(books: Books, findings: Sequence[Finding], out: Path, *, settled_gain_micros: int | None) -> None:
    """`settled_gain_micros` is the best misreport's gain from the services, where the trials are approximate."""
    write_csv(pl.DataFrame([_row(books, finding) for finding in findings]).fill_nan(None), out / "audit.csv")
    parts = [
        Part("", [_scope(books, findings), *about_the_data(books)]),
        _by_misreport(findings),
        _by_member(books, findings),
        Part("Finding", _conclusion(books, findings, settled_gain_micros)),
    ]
    publish(out / "audit.html", title(books, "a search for profitable misreports"), parts)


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
        f"Under the {settings.tariff.rule} tariff with {settings.sharing.rule} sharing, {who} tried "
        f"{len(findings) // audited} misreports in turn while the others stayed honest. "
        f"Gains are shares of honest pay. {intervals}"
    )


def _percent(share: float) -> str:
    return "n/a" if np.isnan(share) else f"{share:+z.2%}"


def _gain(finding: Finding) -> str:
    return _percent(finding.share(finding.gain_micros))


def _interval(finding: Finding) -> str:
    low, high = (finding.share(finding.gain_micros + sign * finding.margin_micros) for sign in (-1, 1))
    return "n/a" if np.isnan(low) else f"{_percent(low)} to {_percent(high)}"


def _by_misreport(findings: Sequence[Finding]) -> Part:
    rows, groups = [], _grouped(findings, lambda finding: finding.misreport)
    for misreport, some in groups.items():
        shares = [share for each in some if not np.isnan(share := each.share(each.gain_micros))] or [np.nan]
        spread = map(_percent, np.quantile(shares, [0, 0.5, 1]))
        counts = (sum(each.verdict == verdict for each in some) for verdict in ("pays", "better forecast", "loses"))
        rows.append([misreport, *spread, *map(str, counts)])
    best = [best_of(some) for some in groups.values()]
    gains, errors = ([100 * b.share(getattr(b, name)) for b in best] for name in ("gain_micros", "margin_micros"))
    label, bars = "The best gain from each misreport", [Bars("Gain", gains, errors)]
    chart = bar_chart(list(groups), bars, label=label, value_title="% of honest pay", horizontal=True)
    columns = ["Misreport", "Lowest gain", "Median", "Highest", "Pays for", "Better forecast for", "Loses for"]
    return Part("By misreport", [Grid(columns, rows), VERDICTS, figure(chart, "Lines are 95% intervals.", title=label)])


def _by_member(books: Books, findings: Sequence[Finding]) -> Part:
    rows = []
    for member, some in _grouped(findings, lambda finding: books.members[finding.member]).items():
        best, paid = best_of(some), f"{_posted_micros(books, some[0]) / 1e6:,.2f}"
        crps = _percent(_change(best.honest.crps_wh, best.tried.crps_wh))
        rows.append([member, best.misreport, best.verdict, paid, _gain(best), _interval(best), crps])
    columns = [
        "Member",
        "Best try",
        "Verdict",
        f"Honest pay, {books.settings.currency}",
        "Gain",
        "95% interval",
        "CRPS",
    ]
    return Part("By member", [Grid(columns, rows, labels=3)])


def _conclusion(books: Books, findings: Sequence[Finding], settled_gain_micros: int | None) -> list[str]:
    best, currency = best_of(findings), books.settings.currency
    what = (
        f"'{best.misreport}' by {books.members[best.member]}: {_gain(best)} (95% interval {_interval(best)}), "
        f"or {money(best.gain_micros, currency)}"
    )
    if best.verdict == "pays":
        income = money(best.tried.income_micros - best.honest.income_micros, currency)
        lines = [f"These rules can be gamed. The best gain is from {what}. The producers' income changes by {income}."]
    elif best.verdict == "better forecast":
        lines = [f"No worse report pays beyond noise. The best gain is from a more accurate forecast, {what}."]
    else:
        lines = [f"No misreport pays beyond noise. The best try was {what}."]
    if settled_gain_micros is not None:
        lines.append(
            "The tries move the offer with the forecast and hold storage's dispatch as it was. Settled in full, with "
            f"bidding and storage answering it, the best try gains {_percent(best.share(settled_gain_micros))}, "
            f"or {money(settled_gain_micros, currency)}."
        )
    return [*lines, "This search covers these misreports only, by one member at a time and in every period."]


def _change(before: float, after: float) -> float:
    return (after - before) / (abs(before) or np.nan)


def _posted_micros(books: Books, finding: Finding) -> int:
    return int(books.paid_micros[:, finding.member].sum())


def _row(books: Books, finding: Finding) -> dict[str, object]:
    gain, margin, was, now = finding.gain_micros, finding.margin_micros, finding.honest, finding.tried
    shares = {
        "gain_percent": finding.share(gain),
        "low_percent": finding.share(gain - margin),
        "high_percent": finding.share(gain + margin),
        "crps_change_percent": _change(was.crps_wh, now.crps_wh),
        "point_error_change_percent": _change(was.miss_wh, now.miss_wh),
    }
    return {
        "member": books.members[finding.member],
        "misreport": finding.misreport,
        "verdict": finding.verdict,
        "honest_amount": _posted_micros(books, finding) / 1e6,
        "gain_amount": round(gain) / 1e6,
        "income_change": round(now.income_micros - was.income_micros) / 1e6,
        **{name: round(100 * share, 4) for name, share in shares.items()},
    }

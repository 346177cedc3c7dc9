"""What a finished replay says on the terminal."""

from duckdb import DuckDBPyConnection as Connection
from rich.console import Console
from rich.table import Table
from rich.text import Text

from fairwatt.rules.inputs import Flag
from fairwatt.rules.money import to_decimal
from fairwatt.settings import Settings
from fairwatt_app.replay.span import Span
from fairwatt_services.back_office.books.totals import MemberTotal, cooperative_total, member_totals

MEMBERS_LISTED = 30


def print_summary(ledger: Connection, settings: Settings, span: Span, console: Console) -> None:
    whole, members = cooperative_total(ledger), member_totals(ledger, most=MEMBERS_LISTED)
    table = Table(title=Text(f"{settings.name}, {span.days[0]} to {span.days[-1]}"), box=None, title_justify="left")
    table.add_column("Member", overflow="fold")
    for heading in ("MWh", f"Paid, {settings.currency}", "Per MWh", "Alone, per MWh", "Gain"):
        table.add_column(heading, justify="right", no_wrap=True)
    decimals = 3 if whole.paid.energy_wh < 100_000_000 else 1
    for member in members:
        table.add_row(Text(member.member), *_cells(member, decimals))
    if whole.members > len(members):
        table.add_row(f"{whole.members - len(members):,} more")
    table.add_row("All members", *_cells(whole.paid, decimals), style="bold")
    console.print(table)
    income, retained = to_decimal(whole.income_micros), to_decimal(whole.retained_micros)
    console.print(
        f"\nSettled {whole.periods:,} of {span.periods:,} periods under the {settings.tariff.rule} tariff and "
        f"{settings.sharing.rule} sharing: income {income:,.2f}, retained {retained:,.2f} {settings.currency}."
    )
    console.print(_counts(ledger, settings, span), markup=False)
    first = "SELECT concat_ws(', line ', source, line), reason FROM rejections ORDER BY source, line, reason LIMIT 1"
    for place, reason in ledger.execute(first).fetchall():
        console.print(f"The first rejected row is {place}: {reason}. See rejections.csv.", markup=False, emoji=False)


def _cells(total: MemberTotal, mwh_decimals: int) -> list[str]:
    """Pay per MWh is that of production; what a member's storage earned is in its total only."""
    rates = (total.paid_per_mwh, total.alone_per_mwh)
    return [
        f"{total.energy_wh / 1e6:,.{mwh_decimals}f}",
        f"{to_decimal(total.paid_micros):,.2f}",
        *("" if rate is None else f"{rate:,.2f}" for rate in rates),
        "" if total.gain is None else f"{total.gain:+.1%}",
    ]


def _counts(ledger: Connection, settings: Settings, span: Span) -> str:
    flags = (Flag.ESTIMATED, Flag.NO_READING, Flag.NO_FORECAST, Flag.NEGATIVE_READING, Flag.QUANTILES_SORTED)
    counts = ", ".join(f"count(*) FILTER (flags & {flag:d} > 0)" for flag in flags)
    estimated, unread, silent, negative, crossed = ledger.execute(f"SELECT {counts} FROM net_postings").fetchall()[0]
    rejected, corrected, alerts = ledger.execute(
        "SELECT (SELECT count(*) FROM rejections), (SELECT count(*) FROM net_periods WHERE revision > 1), "
        "(SELECT count(*) FROM alerts)"
    ).fetchall()[0]
    strategy = settings.bidding.strategy
    (fallbacks,) = ledger.execute("SELECT count(*) FROM offers WHERE strategy != ?", [strategy]).fetchall()[0]
    others = {
        f"Offers that fell back from '{strategy}' to the forecast": fallbacks,
        "Negative readings counted as zero": negative,
        "Forecasts with crossing quantiles": crossed,
        "Periods corrected": corrected,
        "Forecasts for days after the last reading, which are not yet due": span.forecasts_not_due,
        "Alerts": alerts,
    }
    return (
        f"Rows rejected: {rejected:,}. Readings estimated: {estimated:,} ({unread:,} missing). "
        f"Forecasts missing: {silent:,}." + "".join(f" {what}: {count:,}." for what, count in others.items() if count)
    )

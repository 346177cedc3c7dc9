"""The short account of a finished replay: what each member was paid, and what was wrong with the inputs."""

from collections.abc import Iterator

from duckdb import DuckDBPyConnection as Connection

from fairwatt.reporting.document import Document, Section, table
from fairwatt.reporting.formats import change, money, money_with_currency, mwh, number
from fairwatt.rules.inputs import Flag
from fairwatt.settings import Settings
from fairwatt_app.replay.span import Span
from fairwatt_services.back_office.books.money import monthly_fees_micros, still_estimated
from fairwatt_services.back_office.books.totals import CooperativeTotal, MemberTotal, cooperative_total, member_totals

MEMBERS_LISTED = 30
COUNTS = """
SELECT (SELECT count(*) FROM rejections), (SELECT count(*) FROM net_periods WHERE revision > 1),
    (SELECT count(*) FROM alerts), (SELECT count(*) FROM offers WHERE strategy != ?)
"""


def summarise(ledger: Connection, settings: Settings, span: Span) -> Document:
    whole, currency = cooperative_total(ledger), settings.currency
    settled = (
        f"Settled {whole.periods:,} of {span.periods:,} periods under the {settings.tariff.rule} tariff and "
        f"{settings.sharing.rule} sharing: income {money(whole.income_micros, currency)}, "
        f"retained {money_with_currency(whole.retained_micros, currency)}."
    )
    blocks = [
        _members_table(ledger, whole, currency),
        settled,
        *fees_in_words(ledger, whole, settings),
        _counts(ledger, settings, span),
    ]
    if estimated := still_estimated(ledger):
        blocks.append(f"Still estimated: {estimated}. The report lists them by member and day.")
    first = "SELECT concat_ws(', line ', source, line), reason FROM rejections ORDER BY source, line, reason LIMIT 1"
    for place, reason in ledger.execute(first).fetchall():
        blocks.append(f"The first rejected row is {place}: {reason}. See rejections.csv.")
    return Document(f"{settings.name}, {span.days[0]} to {span.days[-1]}", [Section("", blocks)])


def fees_in_words(ledger: Connection, whole: CooperativeTotal, settings: Settings) -> Iterator[str]:
    fees, currency, paid = settings.fees, settings.currency, whole.paid
    if fees.are_charged_by_period:
        on_energy, on_pay = (money(-micros, currency) for micros in (paid.energy_fee_micros, paid.share_fee_micros))
        total = money_with_currency(paid.fees_micros, currency)
        parts = f"{on_energy} on energy, {on_pay} on pay"
        yield f"Pay and gain are after {total} of fees, which count as retained: {parts}."
    if fees.per_month:
        monthly_micros = sum(monthly_fees_micros(ledger).values())
        yield (
            f"Closing the months would also charge {money_with_currency(monthly_micros, currency)} in monthly fees, "
            f"and leave the members {money_with_currency(paid.paid_micros - monthly_micros, currency)}."
        )


def _members_table(ledger: Connection, whole: CooperativeTotal, currency: str) -> str:
    """Pay per MWh is that of production; what a member's storage earned is in its total only."""

    def row(label: str, total: MemberTotal) -> list[str]:
        energy, paid = mwh(total.energy_wh, beside_wh=whole.paid.energy_wh), money(total.paid_micros, currency)
        return [label, energy, paid, number(total.paid_per_mwh, 2), number(total.alone_per_mwh, 2), change(total.gain)]

    columns = ["Member", "MWh", f"Paid, {currency}", "Per MWh", "Alone, per MWh", "Gain"]
    rows = [row(member.member, member) for member in member_totals(ledger, most=MEMBERS_LISTED)]
    if unlisted := whole.members - len(rows):
        rows.append([f"{unlisted:,} more", *[""] * (len(columns) - 1)])
    return table(columns, [*rows, row("All members", whole.paid)])


def count_payments(ledger: Connection) -> tuple[int, dict[Flag, int]]:
    """The number of payments, and the number that have each flag."""
    found = ledger.execute("SELECT flags, count(*) FROM net_postings GROUP BY 1").fetchall()
    return sum(n for _, n in found), {flag: sum(n for flags, n in found if flags & flag) for flag in Flag}


def _counts(ledger: Connection, settings: Settings, span: Span) -> str:
    _, flagged = count_payments(ledger)
    estimated, unread, silent = (flagged[flag] for flag in (Flag.ESTIMATED, Flag.NO_READING, Flag.NO_FORECAST))
    strategy = settings.bidding.strategy
    rejected, corrected, alerts, fallbacks = ledger.execute(COUNTS, [strategy]).fetchall()[0]
    others = {
        "House forecasts, for members that sent none": flagged[Flag.HOUSE_FORECAST],
        "Plants told to stop, by period": flagged[Flag.CURTAILED],
        f"Offers that fell back from '{strategy}' to the forecast": fallbacks,
        "Negative readings counted as zero": flagged[Flag.NEGATIVE_READING],
        "Forecasts with crossing quantiles": flagged[Flag.QUANTILES_SORTED],
        "Periods corrected": corrected,
        "Forecasts for days after the last reading, which are not yet due": span.forecasts_not_due,
        "Alerts": alerts,
    }
    return (
        f"Rows rejected: {rejected:,}. Readings estimated: {estimated:,} ({unread:,} missing). "
        f"Forecasts missing: {silent:,}." + "".join(f" {what}: {cases:,}." for what, cases in others.items() if cases)
    )

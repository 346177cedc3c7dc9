"""What each member was paid, beside what it would have earned alone."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

from fairwatt.reporting.charts import GREY, Bars, bar_chart
from fairwatt.reporting.document import Section, figure, note, table
from fairwatt.reporting.formats import change, count, mwh
from fairwatt_app.replay.report.books import MEMBERS_LISTED, Books
from fairwatt_app.replay.report.pooling import why_gains_differ
from fairwatt_services.back_office.books.money import monthly_fees_micros
from fairwatt_services.back_office.books.totals import MemberTotal, member_totals

LINES = {"wager": ("Energy", "Balancing", "Accuracy"), "netting": ("Energy", "Balancing", "Trading")}
MEMBERS_LINES = "SELECT member, {sums} FROM net_postings WHERE member IN (SELECT unnest(?)) GROUP BY 1"
ALL_LINES = "SELECT {sums} FROM net_postings"
GAIN_EDGES = (-10, -5, -2, 0, 2, 5, 10, 20)  # In percent.
# A gain counts as negative only from half a cent, so that rounding makes nobody a loser.
GAINS = f"""
SELECT len(list_filter({list(GAIN_EDGES)}, lambda edge: 100 * (extra + 5000) >= edge * abs(alone))), count(*) FROM (
    SELECT sum(micros - storage_micros - storage_fee_micros - alone_micros) AS extra, sum(alone_micros) AS alone
    FROM net_postings GROUP BY member
) WHERE alone <> 0 GROUP BY 1
"""


def section(books: Books) -> Section:
    members, gains = member_totals(books.ledger, most=MEMBERS_LISTED), dict(books.rows(GAINS))
    blocks = [
        _rates(books, members),
        *_losers(gains),
        _table(books, members),
        *_explanation(books),
        *why_gains_differ(books),
    ]
    if books.total.members > len(members):
        listed = f"The {len(members)} best-paid of {books.total.members:,} members are listed; payments.csv has all."
        blocks = [_spread(gains), listed, *blocks]
    return Section("What each member was paid", blocks)


def _rates(books: Books, members: Sequence[MemberTotal]) -> str:
    producers = [member for member in members if member.energy_wh]
    bars = [
        Bars("In the cooperative", [member.paid_per_mwh for member in producers]),
        Bars("Alone", [member.alone_per_mwh for member in producers], colour=GREY),
    ]
    chart = bar_chart(
        books.labels([member.member for member in producers]),
        bars,
        label="Each member's pay per MWh, in the cooperative and alone",
        value_title=f"{books.settings.currency} per MWh",
        horizontal=True,
    )
    return figure(
        chart,
        "Where the blue bar is the longer, the member did better in the cooperative. Alone means offering its own "
        "forecast under the same tariff and prices.",
    )


def _losers(gains: dict[int, int]) -> Iterator[str]:
    if losers := sum(members for band, members in gains.items() if band <= GAIN_EDGES.index(0)):
        yield note(
            f"{losers:,} of {count(sum(gains.values()), 'producer')} would have earned more alone. "
            "The command fairwatt compare shows how each would fare under the other rules."
        )


def _spread(gains: dict[int, int]) -> str:
    between = [f"{low}% to {high}%" for low, high in pairwise(GAIN_EDGES)]
    bands = [f"Below {GAIN_EDGES[0]}%", *between, f"{GAIN_EDGES[-1]}% or more"]
    bars = [Bars("Members", [gains.get(band, 0) for band in range(len(bands))])]
    chart = bar_chart(bands, bars, label="Members by gain over selling alone", value_title="Members", horizontal=True)
    return figure(chart, "Each bar counts the members whose gain fell in that range.", title="Gain over selling alone")


def _table(books: Books, members: Sequence[MemberTotal]) -> str:
    whole, names = books.total.paid, LINES.get(books.settings.sharing.rule, ())
    sums = ", ".join(["count(*)", *(f"sum({name}_micros)" for name in names)])
    query = MEMBERS_LINES.format(sums=sums)
    lines = {member: rest for member, _, *rest in books.rows(query, [member.member for member in members])}
    lines[whole.member] = list(books.row(ALL_LINES.format(sums=sums))[1:])
    fees, monthly = books.settings.fees, monthly_fees_micros(books.ledger)
    monthly[whole.member] = sum(monthly.values())
    largest_wh = max((member.energy_wh for member in members), default=0)
    has_storage = any(member.storage_micros for member in (*members, whole))

    def row(label: str, member: MemberTotal) -> list[str]:
        amounts = [*lines[member.member], *[member.storage_micros] * has_storage]
        amounts += [member.energy_fee_micros] * bool(fees.per_mwh) + [member.share_fee_micros] * bool(fees.share)
        amounts += [-monthly.get(member.member, 0)] * bool(fees.per_month)
        energy = mwh(member.energy_wh, beside_wh=largest_wh)
        return [label, energy, books.money(member.paid_micros), change(member.gain), *map(books.money, amounts)]

    parts = [*names, *["Storage"] * has_storage]
    parts += ["Fee per MWh"] * bool(fees.per_mwh) + ["Fee on pay"] * bool(fees.share)
    parts += ["Monthly fee"] * bool(fees.per_month)
    rows = [*(row(member.member, member) for member in members), row("All members", whole)]
    return table(["Member", "MWh", f"Paid, {books.settings.currency}", "Gain", *parts], rows)


def _explanation(books: Books) -> Iterator[str]:
    if books.settings.fees.are_charged_by_period:
        yield "Pay and gain are after the fees of each period. Selling alone is counted without any fee or cost."
    if books.settings.fees.per_month:
        yield "The monthly fee stands apart: it is charged when a month is closed, and is in no other column."
    if books.settings.sharing.rule == "wager":
        yield (
            "The columns after Gain add up to what was paid. Energy is the value of the member's own output. "
            "Balancing is its share, by its usual output, of the rest of the income, which is mostly the cost of "
            "imbalance. Accuracy moves money from worse forecasters to better ones in the same group, and sums to zero."
        )
    if books.settings.sharing.rule == "netting":
        yield (
            "The columns after Gain add up to what was paid. Energy is the value of the member's own output. "
            "Balancing is what its own errors cost, after the others' had offset them. With a shortfall priced no "
            "lower than a surplus, and no price impact, those two are at least what it would have earned alone, in "
            "every period. Trading is its share, by its usual output, of what bidding and storage gained or lost."
        )

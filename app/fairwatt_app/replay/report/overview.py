"""The headline figures, whether the books balance, and what to bear in mind about the rules."""

from collections.abc import Iterator

from fairwatt.reporting.document import Section, headlines, note
from fairwatt.reporting.formats import change, count, mwh, number
from fairwatt_app.replay.report.books import Books
from fairwatt_app.replay.summary import fees_in_words
from fairwatt_services.back_office.books.money import still_estimated

UNBALANCED = """
SELECT count(*) FROM net_periods
FULL JOIN (SELECT period_start, sum(micros) AS paid_micros FROM postings GROUP BY 1) USING (period_start)
WHERE coalesce(paid_micros, 0) + retained_micros IS DISTINCT FROM income_micros
"""
GAMEABLE = ("crps_accuracy", "point_accuracy")


def section(books: Books) -> Section:
    (parked,) = books.row("SELECT count(*) FROM parked_periods")
    waiting = f"These figures leave out {count(parked, 'period')} that could not be settled for want of a price."
    warnings = [note(waiting, warning=True)] if parked else []
    if estimated := still_estimated(books.ledger):
        warnings.append(note(f"Still estimated: {estimated}. Pay for those periods is provisional.", warning=True))
    if not books.total.periods:
        return Section("Summary", ["Nothing has been settled.", *warnings])
    fees = fees_in_words(books.ledger, books.total, books.settings)
    return Section("Summary", [headlines(_figures(books)), *warnings, *fees, _balance(books), *_caveats(books)])


def _figures(books: Books) -> Iterator[tuple[str, str]]:
    total, paid, currency = books.total, books.total.paid, books.settings.currency
    yield f"Income, {currency}", books.money(total.income_micros)
    yield f"Paid to {count(total.members, 'member')}, {currency}", books.money(paid.paid_micros)
    yield f"Retained, {currency}", books.money(total.retained_micros)
    yield "Produced, MWh", mwh(paid.energy_wh)
    yield f"Pay for production, {currency} per MWh", number(paid.paid_per_mwh, 2) or "n/a"
    yield "Gain over selling alone", change(paid.gain) or "n/a"


def _balance(books: Books) -> str:
    (unbalanced,) = books.row(UNBALANCED)
    if unbalanced:
        text = f"The books do not balance in {count(unbalanced, 'period')}. Pay nothing out on these figures."
        return note(text, warning=True)
    periods = books.total.periods
    where = "the one settled period" if periods == 1 else f"each of the {periods:,} settled periods"
    return note(f"The books balance: in {where}, payments plus the amount retained equal the income exactly.")


def _caveats(books: Books) -> Iterator[str]:
    settings = books.settings
    (single,) = books.row("SELECT avg((up_per_mwh = down_per_mwh)::INTEGER) FROM net_periods")
    if settings.tariff.needs_imbalance_prices and single and single > 0.5:
        yield note(
            f"{'Every period' if single == 1 else 'Most periods'} had a single imbalance price. Under one price, "
            "pooling saves no imbalance cost, so any reward for accuracy is funded by the other members."
        )
    used = {"tariff": settings.tariff.rule, "sharing rule": settings.sharing.rule}
    if gameable := [f"the {rule} {kind}" for kind, rule in used.items() if rule in GAMEABLE]:
        yield note(
            f"These results use {' and '.join(gameable)}. The papers' accuracy rules can be gamed: a member can earn "
            "more by misreporting its forecast. The command fairwatt audit measures by how much.",
            warning=True,
        )

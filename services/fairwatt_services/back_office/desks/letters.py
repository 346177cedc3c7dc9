"""The letters for the trader and for members that have not been sent yet."""

from collections.abc import Iterator

from duckdb import DuckDBPyConnection as Connection

from fairwatt.reporting.formats import number
from fairwatt.runtime.edge.notices import Attachment, Letter
from fairwatt.settings import Settings
from fairwatt.settings.edge import addresses_in
from fairwatt_services.back_office.books import money
from fairwatt_services.back_office.books.documents.files import FORMS, invoice_file
from fairwatt_services.back_office.books.documents.invoices import list_invoices
from fairwatt_services.back_office.books.documents.offers import offers_file
from fairwatt_services.back_office.books.money.statement_files import sections_csv
from fairwatt_services.back_office.books.money.terms import LOG_END
from fairwatt_services.back_office.books.money.units import cents_to_decimal, month_name
from fairwatt_services.back_office.books.queries import rows

STATEMENT_SECONDS = 14 * 86_400  # Turning mail on does not send the statements of long ago.

# A day's file grows with each of its gates, and only the latest is worth sending.
_OFFERS = """
SELECT day, revision, key FROM (
    SELECT day, count(DISTINCT gate) AS revision, concat('offers:', day, ':', revision) AS key
    FROM days JOIN offers ON period_start >= start AND period_start < "end" WHERE "end" > $now GROUP BY day
) ANTI JOIN notices USING (key) ORDER BY day
"""
_STATEMENTS = f"""
SELECT number, any_value(email) AS email, key FROM (
    SELECT number, payee_of(owner, member) AS payee, concat('statement:', number) AS key
    FROM statements JOIN closings USING (month) WHERE "at" > $since
) ANTI JOIN notices USING (key) JOIN payees({LOG_END}) USING (payee) WHERE email NOTNULL GROUP BY ALL ORDER BY number
"""


def unsent_offers(ledger: Connection, settings: Settings, now: int) -> Iterator[Letter]:
    for row in rows(ledger, _OFFERS, now=now):
        day = row["day"]
        is_rolling = settings.gate.minutes_before is not None
        subject = f"[{settings.name}] Offers for {day}" + (f", revision {row['revision']}" if is_rolling else "")
        text = f"The file gives the offers of {settings.name} for {day}, in MW. A negative offer is a purchase.\n"
        if file := offers_file(ledger, settings, day, settings.notices.offers_file):
            yield Letter(row["key"], addresses_in(settings.notices.trader), subject, text, (Attachment(*file),))


def unsent_statements(ledger: Connection, now: int) -> Iterator[Letter]:
    since = now - STATEMENT_SECONDS
    is_recent = rows(ledger, 'FROM closings WHERE "at" > $since', since=since)
    for row in rows(ledger, _STATEMENTS, since=since) if is_recent else ():
        sections = money.sections_of(ledger, row["number"])
        first = sections[0].statement
        files = [Attachment(f"statement-{first.reference}.csv", sections_csv(sections))]
        for invoice in list_invoices(ledger, statement=first.number):
            files += [Attachment(f"{invoice.file_stem}.{form}", invoice_file(ledger, invoice, form)) for form in FORMS]
        subject = f"[{first.cooperative}] Statement {first.reference}, for {month_name(first.month)}"
        yield Letter(row["key"], [row["email"]], subject, _statement_text(sections), tuple(files))


def _statement_text(sections: list[money.Section]) -> str:
    statements = [section.statement for section in sections]
    first = statements[0]
    balance_cents = sum(statement.balance_cents for statement in statements)

    def amount(cents: int) -> str:
        return f"{cents_to_decimal(cents, first.currency):,} {first.currency}"

    lines = [f"This is your statement from {first.cooperative} for {month_name(first.month)}.", ""]
    for section in sections:
        energy_kwh = sum(line.energy_wh for line in section.lines if line.kind == "month") / 1000
        lines.append(f"{section.plant}: {amount(section.statement.amount_cents)}, for {number(energy_kwh, 1)} kWh")
    if balance_cents < 0:
        lines += ["", f"You owe the cooperative {amount(-balance_cents)}, which is set against later earnings."]
    else:
        lines += ["", f"When it was issued, the cooperative owed you {amount(balance_cents)}."]
    if any(statement.estimated_periods or statement.simulated_periods for statement in statements):
        lines.append("Part of this rests on estimates, and a later statement corrects it.")
    return "\n".join([*lines, "The attached files have the details.", ""])

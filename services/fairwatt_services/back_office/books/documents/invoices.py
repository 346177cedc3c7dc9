"""Reads issued invoices, and gathers what their documents say."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal

from duckdb import DuckDBPyConnection as Connection

from fairwatt.rules.periods import Calendar
from fairwatt.settings import Settings
from fairwatt.settings.tax import VatTreatment
from fairwatt_services.back_office.books.money.exports import cents_sql, stream_csv
from fairwatt_services.back_office.books.money.items import Item, Section
from fairwatt_services.back_office.books.money.statements import reference_of
from fairwatt_services.back_office.books.money.terms import recorded_settings
from fairwatt_services.back_office.books.money.units import cents_to_decimal, first_day_of, last_day_of
from fairwatt_services.back_office.books.queries import rows

_INVOICES = """
SELECT invoices.*, currency, "at" AS issued_at, log_offset FROM invoices JOIN closings USING (month)
WHERE ($number IS NULL OR number = $number) AND ($month IS NULL OR month = $month)
    AND ($statement IS NULL OR statement = $statement)
    AND ($member IS NULL OR statement IN (SELECT number FROM statements WHERE member = $member))
ORDER BY month DESC, number
"""


@dataclass(frozen=True)
class Invoice:
    """The name, address and numbers are the supplier's, who is the owner. A credit note's amounts are negative."""

    number: int
    reference: str
    month: str
    statement: int
    owner: str | None
    member: str  # The first of its plants.
    name: str
    email: str | None
    street: str
    postcode: str | None
    city: str
    country: str
    vat_treatment: VatTreatment
    vat_number: str | None
    tax_number: str | None
    vat_basis_points: int
    net_cents: int
    vat_cents: int
    currency: str
    issued_at: int
    log_offset: int

    @property
    def is_credit_note(self) -> bool:
        return self.net_cents < 0

    @property
    def total_cents(self) -> int:
        return self.net_cents + self.vat_cents

    @property
    def vat_percent(self) -> Decimal:
        return Decimal(self.vat_basis_points) / 100

    @property
    def file_stem(self) -> str:
        return f"{'credit-note' if self.is_credit_note else 'invoice'}-{self.reference}"


@dataclass(frozen=True)
class Party:
    name: str
    street: str
    postcode: str | None
    city: str
    country: str
    vat_number: str | None
    tax_number: str | None = None


@dataclass(frozen=True)
class Contents:
    """What both documents of an invoice say. `settings` are those of its closing."""

    invoice: Invoice
    settings: Settings
    sections: list[Section]

    @property
    def title(self) -> str:
        return self.settings.invoices.credit_title if self.invoice.is_credit_note else self.settings.invoices.title

    @property
    def vat_note(self) -> str:
        return str(getattr(self.settings.invoices, f"{self.invoice.vat_treatment}_note"))

    @property
    def statement(self) -> str:
        return reference_of(self.invoice.month, self.invoice.statement)

    @property
    def day(self) -> date:
        return Calendar.of(self.settings).day_of(self.invoice.issued_at)

    @property
    def period(self) -> tuple[date, date]:
        return first_day_of(self.invoice.month), last_day_of(self.invoice.month)

    @property
    def supplier(self) -> Party:
        its = self.invoice
        return Party(
            printable(its.name), its.street, its.postcode, its.city, its.country, its.vat_number, its.tax_number
        )

    @property
    def customer(self) -> Party:
        its, name = self.settings.invoices, printable(self.settings.name)
        return Party(name, its.street or "", its.postcode, its.city or "", its.country or "", its.vat_number)

    def amount(self, cents: int) -> Decimal:
        """A credit note gives every amount with the opposite sign, so that its total is positive."""
        return cents_to_decimal(-cents if self.invoice.is_credit_note else cents, self.invoice.currency)

    def plants(self) -> Iterator[tuple[str, list[Item]]]:
        for section in self.sections:
            if items := [replace(item, title=printable(item.title)) for item in section.items if item.on_invoice]:
                yield printable(section.plant), items


def printable(text: str) -> str:
    """A member's name may hold characters that XML cannot."""
    return "".join(character if character.isprintable() else " " for character in text).strip() or "-"


def list_invoices(
    ledger: Connection,
    *,
    number: int | None = None,
    month: str | None = None,
    statement: int | None = None,
    member: str | None = None,
) -> list[Invoice]:
    """The newest month first, and then by number."""
    return [
        Invoice(**row)
        for row in rows(ledger, _INVOICES, number=number, month=month, statement=statement, member=member)
    ]


def invoices_csv(ledger: Connection, month: str) -> Iterator[bytes]:
    """A row for each of a month's invoices and credit notes."""
    currency = recorded_settings(ledger).currency
    amounts = {"net": "net_cents", "vat": "vat_cents", "total": "net_cents + vat_cents"}
    query = f"""SELECT reference AS invoice, if(net_cents < 0, 'credit_note', 'invoice') AS kind,
        printf('%s-%06d', month, statement) AS statement, coalesce(owner, member) AS supplier, name, email, country,
        vat_treatment, vat_number, tax_number, (vat_basis_points * 0.01)::DECIMAL(4, 2) AS vat_percent,
        {", ".join(f"{cents_sql(cents, currency)} AS {name}" for name, cents in amounts.items())}, $currency AS currency
        FROM invoices WHERE month = $month ORDER BY number"""
    return stream_csv(ledger, query, month=month, currency=currency)

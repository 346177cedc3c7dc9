"""An invoice as EN 16931 XML, in the Cross Industry Invoice syntax. The owner is the seller."""

from decimal import Decimal
from typing import Any

from drafthorse.models.accounting import ApplicableTradeTax
from drafthorse.models.document import Document
from drafthorse.models.note import IncludedNote
from drafthorse.models.party import TaxRegistration
from drafthorse.models.payment import PaymentTerms
from drafthorse.models.tradelines import LineItem

from fairwatt_services.back_office.books.documents.invoices import Contents, Invoice, Party
from fairwatt_services.back_office.books.money.items import Item

GUIDELINE = "urn:cen.eu:en16931:2017"
SELF_BILLED_INVOICE, SELF_BILLED_CREDIT_NOTE = "389", "261"
STANDARD, EXEMPT, REVERSE_CHARGE, NOT_SUBJECT = "S", "E", "AE", "O"
KWH, PIECE = "KWH", "C62"


def invoice_xml(contents: Contents) -> bytes:
    document, invoice = Document(), contents.invoice
    document.context.guideline_parameter.id = GUIDELINE
    _write_header(document.header, contents)
    agreement, has_numbers = document.trade.agreement, _category(invoice) != NOT_SUBJECT
    agreement.seller.id = invoice.owner or invoice.member  # BR-CO-26 needs it where there is no VAT number.
    _write_party(agreement.seller, contents.supplier, has_numbers)
    _write_party(agreement.buyer, contents.customer, has_numbers)
    document.trade.delivery.event.occurrence = contents.period[1]
    named = ((plant, item) for plant, items in contents.plants() for item in items)
    for place, (plant, item) in enumerate(named, 1):
        document.trade.items.add(_line(contents, place, plant, item))
    _write_settlement(document.trade.settlement, contents)
    return bytes(document.serialize(schema="FACTUR-X_EN16931"))


def _category(invoice: Invoice) -> str:
    """The standard lets a seller be exempt only with a tax number (BR-E-02). One without any is not subject to VAT."""
    if invoice.vat_treatment == "exempt":
        return EXEMPT if invoice.vat_number or invoice.tax_number else NOT_SUBJECT
    return STANDARD if invoice.vat_treatment == "standard" else REVERSE_CHARGE


def _write_header(header: Any, contents: Contents) -> None:
    header.id, header.issue_date_time = contents.invoice.reference, contents.day
    header.type_code = SELF_BILLED_CREDIT_NOTE if contents.invoice.is_credit_note else SELF_BILLED_INVOICE
    for text in (contents.title, contents.vat_note):
        note = IncludedNote()
        note.content = text
        header.notes.add(note)


def _write_party(element: Any, party: Party, has_numbers: bool) -> None:
    element.name = party.name
    element.address.line_one, element.address.city_name = party.street, party.city
    element.address.country_id = party.country
    if party.postcode:
        element.address.postcode = party.postcode
    for scheme, number in (("VA", party.vat_number), ("FC", party.tax_number)):
        if number and has_numbers:
            element.tax_registrations.add(TaxRegistration(id=(scheme, number)))


def _line(contents: Contents, place: int, plant: str, item: Item) -> Any:
    """A price must not be negative (BR-27), so the quantity carries the sign.

    Energy is priced by its whole quantity, which is exact. At a negative price it is one piece, with its kWh in words.
    """
    line, amount = LineItem(), contents.amount(item.cents)
    line.document.line_id, line.product.name = str(place), f"{plant}: {item.title}"
    size, unit, energy_kwh = Decimal(1), PIECE, Decimal(item.energy_wh or 0).scaleb(-3)
    if energy_kwh * item.cents > 0:
        size, unit = abs(energy_kwh), KWH
    elif item.energy_wh is not None:
        line.product.description = f"{energy_kwh} kWh"
    line.agreement.net.amount, line.agreement.net.basis_quantity = abs(amount), (size, unit)
    line.delivery.billed_quantity = (-size if amount < 0 else size, unit)
    _write_category(line.settlement.trade_tax, contents.invoice)
    line.settlement.monetary_summation.total_amount = amount
    return line


def _write_category(tax: Any, invoice: Invoice) -> None:
    tax.type_code, tax.category_code = "VAT", _category(invoice)
    if _category(invoice) != NOT_SUBJECT:
        tax.rate_applicable_percent = invoice.vat_percent


def _write_settlement(settlement: Any, contents: Contents) -> None:
    invoice, tax, terms = contents.invoice, ApplicableTradeTax(), PaymentTerms()
    net, vat, total = map(contents.amount, (invoice.net_cents, invoice.vat_cents, invoice.total_cents))
    settlement.payment_reference, settlement.currency_code = contents.statement, invoice.currency
    settlement.period.start, settlement.period.end = contents.period
    _write_category(tax, invoice)
    tax.basis_amount, tax.calculated_amount = net, vat
    if invoice.vat_treatment != "standard":
        tax.exemption_reason = contents.vat_note
    settlement.trade_tax.add(tax)
    terms.description = contents.settings.invoices.payment_terms
    settlement.terms.add(terms)
    sums = settlement.monetary_summation
    sums.line_total, sums.tax_basis_total, sums.tax_total = net, net, (vat, invoice.currency)
    sums.grand_total, sums.due_amount = total, total

"""An invoice as a PDF. It holds no time or random id of its own, so the same invoice gives the same bytes."""

import threading
from collections.abc import Iterator
from decimal import Decimal
from functools import cache
from importlib.metadata import distribution
from io import BytesIO
from typing import Any
from xml.sax.saxutils import escape

from reportlab.lib.colors import HexColor
from reportlab.lib.enums import TA_RIGHT
from reportlab.lib.pagesizes import A4
from reportlab.lib.styles import ParagraphStyle
from reportlab.lib.units import mm
from reportlab.pdfbase.pdfmetrics import registerFont
from reportlab.pdfbase.ttfonts import TTFont
from reportlab.platypus import Flowable, Paragraph, SimpleDocTemplate, Spacer, Table

from fairwatt_services.back_office.books.documents.invoices import Contents, Party

MARGIN = 20 * mm
WIDTH = A4[0] - 2 * MARGIN - 12  # A page's frame has 6 points of padding on each side.
REGULAR, BOLD, GREY = "DejaVuSans", "DejaVuSans-Bold", HexColor("#5a6b72")

_TEXT = ParagraphStyle("text", fontName=REGULAR, fontSize=9, leading=13)
_STRONG = ParagraphStyle("strong", _TEXT, fontName=BOLD)
_SOFT = ParagraphStyle("soft", _TEXT, fontSize=8, textColor=GREY)
_TITLE = ParagraphStyle("title", _STRONG, fontSize=16, leading=21, spaceAfter=6 * mm)
_PLAIN: list[Any] = [
    ("FONTNAME", (0, 0), (-1, -1), REGULAR),
    ("VALIGN", (0, 0), (-1, -1), "TOP"),
    ("LEFTPADDING", (0, 0), (0, -1), 0),
    ("RIGHTPADDING", (-1, 0), (-1, -1), 0),
]
_ONE_AT_A_TIME = threading.Lock()  # Documents share each font's file, and its place in it.


def invoice_pdf(contents: Contents) -> bytes:
    buffer, name = BytesIO(), f"{contents.title} {contents.invoice.reference}"
    margins: dict[str, Any] = dict.fromkeys(("leftMargin", "rightMargin", "topMargin", "bottomMargin"), MARGIN)

    def footer(canvas: Any, document: Any) -> None:
        canvas.setFont(REGULAR, 8)
        canvas.drawRightString(MARGIN + 6 + WIDTH, MARGIN / 2, f"{contents.invoice.reference}, page {document.page}")

    with _ONE_AT_A_TIME:
        _register_fonts()
        about: dict[str, Any] = {"title": name, "author": contents.customer.name, "creator": "Fairwatt", "subject": ""}
        document = SimpleDocTemplate(buffer, pagesize=A4, invariant=True, initialFontName=REGULAR, **about, **margins)
        document.build(list(_story(contents)), onFirstPage=footer, onLaterPages=footer)
    return buffer.getvalue()


@cache
def _register_fonts() -> None:
    """DejaVu Sans has Latin, Greek, Cyrillic, Armenian and Georgian. Matplotlib ships it, and is never imported."""
    for name in (REGULAR, BOLD):
        registerFont(
            TTFont(name, str(distribution("matplotlib").locate_file(f"matplotlib/mpl-data/fonts/ttf/{name}.ttf")))
        )


def _story(contents: Contents) -> Iterator[Flowable]:
    yield _words(contents.title, _TITLE)
    parties = [
        list(_party("Supplier", contents.supplier)),
        list(_party("Customer, who issues this", contents.customer)),
    ]
    yield Table([parties], [WIDTH / 2] * 2, style=_PLAIN)
    yield Spacer(0, 5 * mm)
    yield _facts(contents)
    yield Spacer(0, 7 * mm)
    yield _items(contents)
    yield _totals(contents)
    yield Spacer(0, 7 * mm)
    if contents.invoice.is_credit_note:
        yield _words("The total is owed by the supplier to the customer.")
    yield _words(contents.vat_note)
    yield _words(contents.settings.invoices.payment_terms)


def _party(role: str, party: Party) -> Iterator[Flowable]:
    yield _words(role, _SOFT)
    yield _words(party.name, _STRONG)
    yield from map(_words, (party.street, f"{party.postcode or ''} {party.city}", party.country))
    numbers = {"VAT number": party.vat_number, "Tax number": party.tax_number}
    yield from (_words(f"{label} {number}") for label, number in numbers.items() if number)


def _facts(contents: Contents) -> Table:
    first, last = contents.period
    facts = {"Number": contents.invoice.reference, "Date": str(contents.day), "Statement": contents.statement}
    facts["Period of supply"] = f"{first} to {last}"
    cells = [[_words(label, _SOFT), _words(fact)] for label, fact in facts.items()]
    return Table([cells], [WIDTH * part for part in (0.28, 0.22, 0.21, 0.29)], style=_PLAIN)


def _items(contents: Contents) -> Table:
    cells = [[_words("Item", _SOFT), _right("kWh", _SOFT), _right(contents.invoice.currency, _SOFT)]]
    for plant, items in contents.plants():
        cells.append([_words(plant, _STRONG), _words(""), _words("")])
        for item in items:
            energy_kwh = "" if item.energy_wh is None else f"{Decimal(item.energy_wh).scaleb(-3):,}"
            cells.append([_words(item.title), _right(energy_kwh), _right(f"{contents.amount(item.cents):,}")])
    lines = [("LINEBELOW", (0, 0), (-1, 0), 0.5, GREY), ("LINEBELOW", (0, -1), (-1, -1), 0.5, GREY)]
    return Table(cells, [WIDTH * part for part in (0.58, 0.2, 0.22)], style=[*_PLAIN, *lines], repeatRows=1)


def _totals(contents: Contents) -> Table:
    """An invoice without VAT shows no amount of it, since a tax that is shown is owed."""
    invoice, sums = contents.invoice, []
    if invoice.vat_treatment == "standard":
        sums += [
            ("Total before VAT", invoice.net_cents, _TEXT),
            (f"VAT at {invoice.vat_percent}%", invoice.vat_cents, _TEXT),
        ]
    sums.append((f"Total, {invoice.currency}", invoice.total_cents, _STRONG))
    cells = [[_right(label, style), _right(f"{contents.amount(cents):,}", style)] for label, cents, style in sums]
    return Table(cells, [WIDTH * 0.78, WIDTH * 0.22], style=[*_PLAIN, ("NOSPLIT", (0, 0), (-1, -1))])


def _words(text: str, style: ParagraphStyle = _TEXT) -> Paragraph:
    """A paragraph reads markup, so the text is escaped."""
    return Paragraph(escape(text), style)


def _right(text: str, style: ParagraphStyle = _TEXT) -> Paragraph:
    return _words(text, ParagraphStyle("right", style, alignment=TA_RIGHT))

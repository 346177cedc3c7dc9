"""A member's statements and invoices."""

from starlette.responses import Response

from fairwatt_services.back_office.books import money
from fairwatt_services.back_office.books.documents.files import Form
from fairwatt_services.back_office.books.money.paying import PAYABLE, payable_terms
from fairwatt_services.back_office.books.money.statement_files import sections_csv
from fairwatt_services.back_office.books.money.terms import closed_until, recorded_settings
from fairwatt_services.back_office.office.books import invoice_download, invoices_for, sections_for, statements_for
from fairwatt_services.back_office.office.downloads import download
from fairwatt_services.back_office.web.page_request import NotFoundError, PageRequest

_SUMMED = (
    "pay",
    "energy_fee",
    "share_fee",
    "monthly_fee",
    "adjustment",
    "vat",
    "amount",
    "opening",
    "paid",
    "returned",
    "balance",
)


def of_member(request: PageRequest) -> Response:
    """What is held back is the owner's, so one plant's token is told the reason alone."""
    member = request.member()
    terms = payable_terms(recorded_settings(request.ledger))
    payable = request.row(f"FROM {PAYABLE} WHERE list_contains(members, $member)", member=member, **terms)
    return request.show(
        "member_statements",
        member=member,
        statements=statements_for(request.who, request.ledger, member),
        invoices={invoice.statement: invoice for invoice in invoices_for(request.who, request.ledger, member=member)},
        balance=request.row("FROM balances WHERE member = $member", member=member),
        payable=payable,
        sees_all=payable and all(map(request.who.may_read, payable["members"])),
        estimated=money.still_estimated(request.ledger, end=closed_until(request.ledger), member=member),
    )


def statement(request: PageRequest) -> Response:
    sections = _sections(request)
    first = sections[0].statement
    return request.show(
        "statement",
        member=first.member,
        statement=first,
        sections=sections,
        cents={name: sum(getattr(each.statement, f"{name}_cents") for each in sections) for name in _SUMMED},
        energy_wh=sum(line.energy_wh for each in sections for line in each.lines if line.kind == "month"),
        invoice=next(iter(invoices_for(request.who, request.ledger, statement=first.number)), None),
    )


def statement_file(request: PageRequest) -> Response:
    sections = _sections(request)
    return download(f"statement-{sections[0].statement.reference}.csv", sections_csv(sections))


def invoice_pdf(request: PageRequest) -> Response:
    return _invoice(request, "pdf")


def invoice_xml(request: PageRequest) -> Response:
    return _invoice(request, "xml")


def _invoice(request: PageRequest, form: Form) -> Response:
    if (file := invoice_download(request.who, request.ledger, request.query.whole("number"), form)) is None:
        raise NotFoundError("there is no such invoice")
    return file


def _sections(request: PageRequest) -> list[money.Section]:
    if not (sections := sections_for(request.who, request.ledger, request.query.whole("number"))):
        raise NotFoundError("there is no such statement")
    return sections

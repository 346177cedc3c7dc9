"""Issues a closing's invoices: one for each payee with a settled period or an adjustment to invoice.

An invoice's row fixes its number, its supplier and its totals. Its documents are made on demand.
"""

from duckdb import DuckDBPyConnection as Connection

from fairwatt.errors import InputError
from fairwatt.rules.currencies import decimals_of
from fairwatt.settings import Settings
from fairwatt_services.back_office.books.money.closing_lines import NEWLY_STATED
from fairwatt_services.back_office.books.money.units import nearest_sql
from fairwatt_services.back_office.books.queries import Row, rows

SUPPLIER_NAME = "coalesce(legal_name, account_holder, owner, name, member)"

_LACKING = f"""
SELECT min(member) AS member, owner, concat_ws(', ',
    if(street ISNULL, 'street', NULL), if(city ISNULL, 'city', NULL), if(country ISNULL, 'country', NULL),
    if(vat_treatment ISNULL, 'VAT treatment', NULL),
    if(vat_treatment = 'standard' AND coalesce(vat_number, tax_number) ISNULL, 'VAT number or tax number', NULL),
    if(vat_treatment = 'reverse_charge' AND vat_number ISNULL, 'VAT number', NULL),
    if(vat_treatment = 'reverse_charge' AND NOT $has_vat_number, 'the cooperative''s own VAT number', NULL)
) AS lacks
FROM accounts($offset) WHERE lacks <> '' AND member IN (
    SELECT member FROM postings WHERE {NEWLY_STATED}
    UNION SELECT member FROM member_adjustments WHERE stated_in ISNULL AND on_invoice
) GROUP BY payee, owner, lacks ORDER BY 1
"""
_ISSUE = f"""
INSERT INTO invoices BY NAME
SELECT (SELECT count(*) FROM invoices) + row_number() OVER (ORDER BY statement) AS number,
    printf('%s%06d', $prefix, (SELECT count(*) FROM invoices) + row_number() OVER (ORDER BY statement)) AS reference,
    $month AS month, statement, owner, member, {SUPPLIER_NAME} AS name, email, street, postcode, city, country,
    vat_treatment, vat_number, tax_number, if(vat_treatment = 'standard', $rate, 0) AS vat_basis_points,
    net_cents, {nearest_sql("net_cents * vat_basis_points", "10000")} AS vat_cents
FROM (
    SELECT number AS statement, min(member) AS member, sum(net_cents) AS net_cents
    FROM draft GROUP BY number HAVING bool_or(is_invoiced)
) JOIN accounts($offset) USING (member) ORDER BY statement
"""
# VAT is rounded once, on an invoice's total. Its plants share it by their running total, so the shares add up.
_SHARE_VAT = f"""
UPDATE draft SET vat_cents = {nearest_sql("so_far * rate", "10000")}
    - {nearest_sql("(so_far - net_cents) * rate", "10000")}
FROM (
    SELECT draft.member AS plant, vat_basis_points AS rate,
        sum(draft.net_cents) OVER (PARTITION BY statement ORDER BY draft.member) AS so_far
    FROM draft JOIN invoices ON statement = draft.number
) WHERE member = plant
"""


def lacking_details(ledger: Connection, settings: Settings, bounds: dict[str, int]) -> list[Row]:
    """Each payee that the next closing could not invoice: its first `member`, its `owner`, and what it `lacks`."""
    return rows(ledger, _LACKING, has_vat_number=bool(settings.invoices.vat_number), **bounds)


def check(ledger: Connection, settings: Settings, bounds: dict[str, int]) -> None:
    if decimals_of(settings.currency) > 2:
        raise InputError(f"an EN 16931 invoice has two decimals, and {settings.currency} has more; turn invoices off")
    if lacking := lacking_details(ledger, settings, bounds):
        first, others = lacking[0], f", and {len(lacking) - 1:,} more lack details" if lacking[1:] else ""
        whose = first["owner"] or first["member"]
        raise InputError(f"the invoice for '{whose}' lacks {first['lacks']}{others}; enter them on the Terms page")


def issue(ledger: Connection, settings: Settings, month: str, offset: int) -> None:
    """It reads the closing's table `draft`, and puts the VAT there."""
    terms = {"prefix": settings.invoices.prefix, "rate": settings.invoices.vat_basis_points}
    ledger.execute(_ISSUE, {"month": month, "offset": offset, **terms})
    ledger.execute(_SHARE_VAT)

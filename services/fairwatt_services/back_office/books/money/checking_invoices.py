"""Checks a closing's fees and invoices against the postings, the register and the settings."""

from collections.abc import Iterator
from decimal import ROUND_HALF_UP, Decimal

from duckdb import DuckDBPyConnection as Connection

from fairwatt_services.back_office.books.money.closing_lines import NEWLY_STATED
from fairwatt_services.back_office.books.money.invoicing import SUPPLIER_NAME
from fairwatt_services.back_office.books.money.monthly_fee import monthly_fee_cents
from fairwatt_services.back_office.books.money.terms import recorded_settings
from fairwatt_services.back_office.books.money.units import micros_per_cent
from fairwatt_services.back_office.books.queries import Row, rows, value

_FEES = f"""
SELECT number FROM (FROM statements WHERE month = $month) LEFT JOIN (
    SELECT member, sum(energy_fee_micros) AS energy_fee, sum(share_fee_micros) AS share_fee
    FROM postings WHERE {NEWLY_STATED} GROUP BY member
) USING (member) LEFT JOIN (
    SELECT member, sum(monthly_fee_cents) AS monthly_fee FROM statement_lines WHERE month = $month GROUP BY member
) USING (member)
WHERE 2 * abs(energy_fee_cents::HUGEINT * $unit - coalesce(energy_fee, 0)) > $unit
    OR 2 * abs(share_fee_cents::HUGEINT * $unit - coalesce(share_fee, 0)) > $unit
    OR monthly_fee_cents <> coalesce(monthly_fee, 0) ORDER BY number LIMIT 1
"""
_CHARGED = """
SELECT for_month, is_first, monthly_fee_cents, min(member) AS member FROM (
    SELECT *, row_number() OVER (PARTITION BY member, for_month ORDER BY month, kind DESC) = 1 AS is_first
    FROM statement_lines
) WHERE month = $month GROUP BY ALL ORDER BY ALL
"""
_SUPPLIER = "owner, email, street, postcode, city, country, vat_treatment, vat_number, tax_number"
_EXPECTED = f"""
SELECT statement, member, {SUPPLIER_NAME} AS name, {_SUPPLIER}, net_cents, stated_vat, is_invoiced FROM (
    SELECT number AS statement, min(member) AS member, sum(vat_cents) AS stated_vat,
        sum(amount_cents - vat_cents - coalesce(outside, 0)) AS net_cents,
        bool_or(coalesce(inside, false) OR member IN (SELECT member FROM statement_lines WHERE month = $month))
            AS is_invoiced
    FROM statements LEFT JOIN (
        SELECT member, sum(amount_cents) FILTER (NOT on_invoice) AS outside, bool_or(on_invoice) AS inside
        FROM member_adjustments WHERE stated_in = $month GROUP BY member
    ) USING (member) WHERE month = $month GROUP BY number
) JOIN accounts($offset) USING (member) ORDER BY statement
"""
_OWNERS = """
SELECT number FROM statements s JOIN plants($offset) p USING (member)
WHERE month = $month AND s.owner IS DISTINCT FROM if($by_owner, p.owner, NULL) ORDER BY 1 LIMIT 1
"""


def wrong_fees(ledger: Connection, closing: Row) -> Iterator[str]:
    month, bounds = closing["month"], {key: closing[key] for key in ("offset", "end", "last_offset", "last_end")}
    for row in rows(ledger, _FEES, month=month, unit=micros_per_cent(closing["currency"]), **bounds):
        yield f"statement {row['number']} shows other fees than were charged"
    for row in rows(ledger, _CHARGED, month=month):
        is_due = row["is_first"] and closing["statement_format"] > 2
        due = monthly_fee_cents(ledger, row["for_month"], closing["offset"]) if is_due else 0
        if -row["monthly_fee_cents"] != due:
            yield f"the {month} statement of '{row['member']}' should charge {due} cents for {row['for_month']}"


def wrong_invoices(ledger: Connection, closing: Row) -> Iterator[str]:
    month, offset, by_owner = closing["month"], closing["offset"], closing["statement_format"] > 2
    for row in rows(ledger, _OWNERS, month=month, offset=offset, by_owner=by_owner):
        yield f"statement {row['number']} is not made out to the owner that its member had"
    terms = recorded_settings(ledger, offset).invoices
    issued = {row["statement"]: row for row in rows(ledger, "FROM invoices WHERE month = $month", month=month)}
    number = value(ledger, "SELECT count(*) FROM invoices WHERE month < $month", month=month)
    for expected in rows(ledger, _EXPECTED, month=month, offset=offset):
        stated_vat, vat_cents = expected.pop("stated_vat"), 0
        if expected.pop("is_invoiced") and by_owner and terms.enabled:
            number += 1
            expected |= _vat(expected, terms.vat_percent) | {
                "number": number,
                "reference": f"{terms.prefix}{number:06}",
            }
            yield from _unlike(issued.pop(expected["statement"], None), expected)
            vat_cents = expected["vat_cents"]
        if stated_vat != vat_cents:
            yield f"statement {expected['statement']} has {stated_vat} cents of VAT, but {vat_cents} are due"
    yield from (f"invoice {invoice['reference']} belongs to no statement" for invoice in issued.values())


def _vat(invoice: Row, standard_percent: float | None) -> dict[str, int]:
    percent = Decimal(str(standard_percent)) if invoice["vat_treatment"] == "standard" else Decimal(0)
    cents = (invoice["net_cents"] * percent / 100).to_integral_value(ROUND_HALF_UP)
    return {"vat_basis_points": int(percent * 100), "vat_cents": int(cents)}


def _unlike(found: Row | None, expected: Row) -> Iterator[str]:
    if found is None:
        yield f"invoice {expected['reference']} is missing"
        return
    for name in (name for name in expected if found[name] != expected[name]):
        yield f"invoice {expected['reference']} has {found[name]} as its {name}, which should be {expected[name]}"

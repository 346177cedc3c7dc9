"""A payout as files for the bank. They hold nothing but what the log fixed, so they never differ."""

import re
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any
from xml.etree import ElementTree

import polars as pl
from duckdb import DuckDBPyConnection as Connection

from fairwatt.errors import InputError
from fairwatt.rules.currencies import decimals_of
from fairwatt_services.back_office.books.money.exports import csv_bytes
from fairwatt_services.back_office.books.money.paying import Payout, find_payout
from fairwatt_services.back_office.books.money.statements import reference_of
from fairwatt_services.back_office.books.money.uk_bulk import uk_bulk_file
from fairwatt_services.back_office.books.money.units import cents_to_decimal
from fairwatt_services.back_office.books.queries import Row, rows


@dataclass(frozen=True)
class BankFile:
    name: str
    media_type: str
    content: bytes


def payout_file(ledger: Connection, number: int, part: int = 1) -> BankFile:
    """SEPA pain.001, CSV or a UK bulk file. A payout has `Payout.files` parts, counted from 1."""
    payout = find_payout(ledger, number)
    if payout is None or not 1 <= part <= payout.files:
        raise InputError(f"there is no file {part} of payout {number}")
    query = """SELECT *, uk_digits(iban) AS uk_digits FROM bank_transfers
        WHERE payout = $number AND line > $last - $size AND line <= $last ORDER BY line"""
    transfers = rows(
        ledger, query, number=number, last=part * payout.transfers_per_file, size=payout.transfers_per_file
    )
    for transfer in transfers:
        transfer["id"] = f"{payout.reference}-{transfer['line']}"
        transfer["text"] = f"Statement {reference_of(transfer['statement_month'], transfer['statement'])}"
    name = f"payout-{number}" if payout.files == 1 else f"payout-{number}-part-{part}-of-{payout.files}"
    if payout.format == "uk_bulk":
        return BankFile(f"{name}.csv", "text/csv", uk_bulk_file(payout, transfers))
    if payout.format == "csv":
        return BankFile(f"{name}.csv", "text/csv", _plain(payout, transfers))
    return BankFile(f"{name}.xml", "application/xml", _sepa(payout, transfers, f"{payout.reference}-F{part}"))


def _plain(payout: Payout, transfers: list[Row]) -> bytes:
    amounts = [cents_to_decimal(transfer["amount_cents"], payout.currency) for transfer in transfers]
    titles = {"id": "id", "member": "member", "name": "name", "iban": "account", "bic": "bic", "text": "reference"}
    frame = pl.DataFrame([pl.Series(title, [t[key] for t in transfers], pl.String) for key, title in titles.items()])
    return csv_bytes(
        frame.with_columns(
            amount=pl.Series(amounts, dtype=pl.Decimal(38, decimals_of(payout.currency))),
            currency=pl.lit(payout.currency),
            execution_date=pl.lit(payout.execution_day),
        )
    )


def _sepa(payout: Payout, transfers: list[Row], message_id: str) -> bytes:
    from sepaxml import SepaTransfer
    from sepaxml.validation import try_valid_xml

    payer = {"name": sepa_text(payout.payer), "IBAN": payout.iban, "currency": payout.currency, "batch": True}
    document = SepaTransfer(payer | ({"BIC": payout.bic} if payout.bic else {}), schema=payout.format)
    for transfer in transfers:
        document.add_payment(_payment(payout, transfer))
    content = _pinned(document.export(validate=False), payout, message_id)
    try_valid_xml(content, payout.format)
    return content


def _payment(payout: Payout, transfer: Row) -> dict[str, Any]:
    return {
        "name": sepa_text(transfer["name"]),
        "IBAN": transfer["iban"],
        **({"BIC": transfer["bic"]} if transfer["bic"] else {}),
        "amount": transfer["amount_cents"],
        "description": f"{transfer['text']} {sepa_text(payout.payer)}",
        "endtoend_id": transfer["id"],
        "execution_date": payout.execution_day,
    }


def _pinned(content: bytes, payout: Payout, message_id: str) -> bytes:
    """sepaxml draws ids at random and reads the clock, but a bank knows a repeated file only by its id."""
    namespace = f"urn:iso:std:iso:20022:tech:xsd:{payout.format}"
    root = ElementTree.fromstring(content)
    fixed = {"MsgId": message_id, "PmtInfId": message_id, "CreDtTm": f"{datetime.fromtimestamp(payout.at, UTC):%FT%TZ}"}
    for element in root.iter():
        element.tag = element.tag.removeprefix(f"{{{namespace}}}")
        element.text = fixed.get(element.tag, element.text)
    for bank in [] if payout.bic else root.findall(".//DbtrAgt/FinInstnId"):
        ElementTree.SubElement(ElementTree.SubElement(bank, "Othr"), "Id").text = "NOTPROVIDED"
    root.set("xmlns", namespace)
    ElementTree.indent(root, " ")
    return b'<?xml version="1.0" encoding="UTF-8"?>\n' + ElementTree.tostring(root, "unicode").encode() + b"\n"


def sepa_text(name: str) -> str:
    """A name in the Latin characters that every SEPA bank takes.

    >>> sepa_text("Søren & Müller <b>")
    'Soren + Muller b'
    """
    from text_unidecode import unidecode  # type: ignore[import-untyped]

    latin = re.sub(r"[^A-Za-z0-9?:().,'+-]+", " ", unidecode(name).replace("&", "+"))
    return latin.strip()[:70].strip() or "NOTPROVIDED"

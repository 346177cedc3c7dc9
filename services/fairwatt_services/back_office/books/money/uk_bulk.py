"""A payout as a bulk file for a British bank: no header, and a sort code and an account number on each line."""

import re

from fairwatt.settings.payouts import UK_COLUMNS
from fairwatt_services.back_office.books.money.paying import Payout
from fairwatt_services.back_office.books.money.statements import reference_of
from fairwatt_services.back_office.books.money.units import cents_to_decimal
from fairwatt_services.back_office.books.queries import Row

MAX_CHARACTERS = 18
BACS_CREDIT = "99"


def uk_bulk_file(payout: Payout, transfers: list[Row]) -> bytes:
    columns = (payout.uk_columns or UK_COLUMNS).split(",")
    lines = (_cells(payout, transfer) for transfer in transfers)
    return "".join(",".join(cells[name] for name in columns) + "\r\n" for cells in lines).encode("ascii")


def _cells(payout: Payout, transfer: Row) -> dict[str, str]:
    return {
        "sort_code": transfer["uk_digits"][:6],
        "account": transfer["uk_digits"][6:],
        "name": bacs_text(transfer["name"]),
        "amount": str(cents_to_decimal(transfer["amount_cents"], payout.currency)),
        "reference": reference_of(transfer["statement_month"], transfer["statement"]),
        "code": BACS_CREDIT,
        "date": f"{payout.execution_day:%d%m%Y}",
        "blank": "",
    }


def bacs_text(name: str) -> str:
    """A name in the capitals that Bacs takes. It needs no quotes, and cannot start a formula.

    >>> bacs_text("-Siân O'Brien, Hill Farm Ltd")
    'SIAN OBRIEN HILL F'
    """
    from text_unidecode import unidecode  # type: ignore[import-untyped]

    capitals = re.sub("[^A-Z0-9.&/-]+", " ", unidecode(name).upper().replace("'", ""))
    return capitals.lstrip(" -")[:MAX_CHARACTERS].strip() or "NOT PROVIDED"

"""Checks of bank details.

A rebuilt ledger repeats each payout from the log, so these checks must go on giving the same answers.
"""

import re
from typing import Literal

AccountKind = Literal["iban", "local", "invalid", "none"]

_COUNTRIES_BY_LENGTH = {
    15: "NO",
    16: "BE",
    18: "DK FI FO GL NL",
    19: "MK SI",
    20: "AT BA EE LT LU",
    21: "CH HR LI LV",
    22: "BG DE GB IE ME RS VA",
    23: "GI",
    24: "AD CZ ES MD RO SE SK",
    25: "PT",
    26: "IS TR",
    27: "FR GR IT MC SM",
    28: "AL CY HU PL",
    31: "MT",
}
_LENGTHS = {country: length for length, countries in _COUNTRIES_BY_LENGTH.items() for country in countries.split()}


def compact(text: str) -> str:
    return "".join(text.split()).upper()


def iban_problem(text: str) -> str | None:
    """Says why the text is not an IBAN (ISO 13616), or returns None if it is one. Case and spaces do not matter.

    >>> iban_problem("gb82 west 1234 5698 7654 32"), iban_problem("GB82 WEST 1234 5698 7654 23")
    (None, "the IBAN's check digits do not match; look for a typing mistake")
    """
    iban = compact(text)
    if not re.fullmatch("[A-Z]{2}[0-9]{2}[A-Z0-9]{11,30}", iban):
        return "an IBAN is two letters, two digits, and 11 to 30 more letters and digits"
    if len(iban) != _LENGTHS.get(iban[:2], len(iban)):
        return f"an IBAN from {iban[:2]} has {_LENGTHS[iban[:2]]} characters, not {len(iban)}"
    if int("".join(str(int(character, 36)) for character in iban[4:] + iban[:4])) % 97 != 1:
        return "the IBAN's check digits do not match; look for a typing mistake"
    return None


def account_kind(text: str) -> AccountKind:
    """Says what kind of account number this is.

    Many countries have no IBANs, so a local account number can be paid in any currency but the euro.

    >>> [account_kind(text) for text in ("NO93 8601 1117 947", "NO93 8601 1117 948", "062-000 12345678", " ")]
    ['iban', 'invalid', 'local', 'none']
    """
    if not text.strip():
        return "none"
    if re.fullmatch("[0-9][0-9./-]{3,}", compact(text)):
        return "local"
    return "invalid" if iban_problem(text) else "iban"


def account_problem(text: str, currency: str) -> str | None:
    """Why an account that was given could not be paid in a currency."""
    kind = account_kind(text)
    return iban_problem(text) if kind == "invalid" or (kind == "local" and currency == "EUR") else None


def bic_problem(text: str) -> str | None:
    if re.fullmatch("[A-Z]{6}[A-Z2-9][A-NP-Z0-9]([A-Z0-9]{3})?", compact(text)):
        return None
    return "a BIC has 8 or 11 letters and digits, such as COBADEFFXXX"

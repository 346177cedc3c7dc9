"""Checks of the addresses and tax details that invoices carry.

Events in the log are read through these checks, so they must go on accepting whatever they once accepted.
"""

import re
from typing import Annotated, Literal

from pydantic import AfterValidator

VatTreatment = Literal["standard", "exempt", "reverse_charge"]

_ISO_3166 = """
    AD AE AF AG AI AL AM AO AQ AR AS AT AU AW AX AZ BA BB BD BE BF BG BH BI BJ BL BM BN BO BQ BR BS BT BV BW BY BZ CA
    CC CD CF CG CH CI CK CL CM CN CO CR CU CV CW CX CY CZ DE DJ DK DM DO DZ EC EE EG EH ER ES ET FI FJ FK FM FO FR GA
    GB GD GE GF GG GH GI GL GM GN GP GQ GR GS GT GU GW GY HK HM HN HR HT HU ID IE IL IM IN IO IQ IR IS IT JE JM JO JP
    KE KG KH KI KM KN KP KR KW KY KZ LA LB LC LI LK LR LS LT LU LV LY MA MC MD ME MF MG MH MK ML MM MN MO MP MQ MR MS
    MT MU MV MW MX MY MZ NA NC NE NF NG NI NL NO NP NR NU NZ OM PA PE PF PG PH PK PL PM PN PR PS PT PW PY QA RE RO RS
    RU RW SA SB SC SD SE SG SH SI SJ SK SL SM SN SO SR SS ST SV SX SY SZ TC TD TF TG TH TJ TK TL TM TN TO TR TT TV TW
    TZ UA UG UM US UY UZ VA VC VE VG VI VN VU WF WS YE YT ZA ZM ZW
"""
_COUNTRIES = frozenset(_ISO_3166.split())
_VAT_PREFIXES = _COUNTRIES | {"EL", "XI"}  # Greece and Northern Ireland have prefixes of their own.


def country_code(text: str) -> str:
    """
    >>> country_code(" de"), country_code("UK")
    ('DE', 'GB')
    """
    code = text.strip().upper()
    code = "GB" if code == "UK" else code
    if code and code not in _COUNTRIES:
        raise ValueError("give the country as its two-letter code, such as DE or GB")
    return code


def vat_number(text: str) -> str:
    """Only the form is checked, and not whether the number was issued.

    >>> vat_number("gb 123 4567 89")
    'GB123456789'
    """
    number = re.sub(r"[\s.-]", "", text).upper()
    if number and not (number[:2] in _VAT_PREFIXES and re.fullmatch("[A-Z]{2}[A-Z0-9+*]{2,15}", number)):
        raise ValueError("a VAT number starts with its country's two letters, such as DE123456789 or GB123456789")
    return number


def one_line(text: str) -> str:
    """
    >>> one_line(" Mill Lane 1,\\n Dale ")
    'Mill Lane 1, Dale'
    """
    if re.search("[\x00-\x1f\x7f-\x9f\ufffe\uffff]", line := " ".join(text.split())):
        raise ValueError("must not hold control characters")
    return line


Country = Annotated[str, AfterValidator(country_code)]
VatNumber = Annotated[str, AfterValidator(vat_number)]
Line = Annotated[str, AfterValidator(one_line)]

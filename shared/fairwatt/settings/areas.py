"""ENTSO-E's codes for bidding zones and control areas."""

import re

ENTSOE_AREAS = {
    "AT": "10YAT-APG------L",
    "BE": "10YBE----------2",
    "CH": "10YCH-SWISSGRIDZ",
    "CZ": "10YCZ-CEPS-----N",
    "DE-LU": "10Y1001A1001A82H",
    "DE-50HZ": "10YDE-VE-------2",
    "DE-AMPRION": "10YDE-RWENET---I",
    "DE-TENNET": "10YDE-EON------1",
    "DE-TRANSNET": "10YDE-ENBW-----N",
    "DK1": "10YDK-1--------W",
    "DK2": "10YDK-2--------M",
    "ES": "10YES-REE------0",
    "FI": "10YFI-1--------U",
    "FR": "10YFR-RTE------C",
    "NL": "10YNL----------L",
    "PL": "10YPL-AREA-----S",
    "PT": "10YPT-REN------W",
}


def entsoe_code(area: str | None) -> str:
    """
    >>> entsoe_code("de_lu"), entsoe_code("10YNO-1--------2")
    ('10Y1001A1001A82H', '10YNO-1--------2')
    """
    name = (area or "").upper().replace("_", "-")
    if not (name in ENTSOE_AREAS or re.fullmatch(r"\d\d[A-Z0-9-]{14}", name)):
        raise ValueError(f"entsoe needs an area: an EIC code of 16 characters, or one of {', '.join(ENTSOE_AREAS)}")
    return ENTSOE_AREAS.get(name, name)

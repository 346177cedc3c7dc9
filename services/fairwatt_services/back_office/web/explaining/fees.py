"""How the fees follow from the payment's other lines."""

from collections.abc import Iterator

import numpy as np

from fairwatt.rules.fees import period_fees
from fairwatt_services.back_office.web.explaining.case import Case, Step, kwh, price


def with_fees(case: Case, lines: dict[str, int]) -> dict[str, int]:
    fees = period_fees(
        case.settings.fees,
        energy_wh=np.array([case.own["energy_wh"]]),
        production_micros=np.array([sum(lines.values()) - lines["storage_micros"]]),
        storage_micros=np.array([lines["storage_micros"]]),
    )
    return lines | {name: int(micros[0]) for name, micros in fees._asdict().items()}


def explain_fees(case: Case, lines: dict[str, int]) -> Iterator[Step]:
    fees = case.settings.fees
    charged = with_fees(case, lines)
    if fees.per_mwh and case.own["capacity_wh"]:
        working = f"-{price(fees.per_mwh)} * {kwh(case.own['energy_wh'])}"
        yield Step("Fee per MWh", "-fee * reading", working, case.money(charged["energy_fee_micros"]), is_payment=True)
    if fees.share:
        working = f"-{fees.share:.12g} * {case.money(sum(lines.values()))}"
        result = charged["share_fee_micros"]
        yield Step("Fee on pay", "-share * pay before fees", working, case.money(result), is_payment=True)

"""The fees that are lines of each period's payment. A charge is negative, like any amount that a member pays."""

from typing import NamedTuple

import numpy as np

from fairwatt.rules.arrays import Floats, Ints
from fairwatt.rules.money import MAX_PERIOD_MICROS, AmountTooLargeError
from fairwatt.settings.fees import FeeSettings


class PeriodFees(NamedTuple):
    """`storage_fee_micros` is no line of its own, but the part of the share fee that falls on the pay for storage."""

    energy_fee_micros: Ints
    share_fee_micros: Ints
    storage_fee_micros: Ints


def period_fees(fees: FeeSettings, *, energy_wh: Ints, production_micros: Ints, storage_micros: Ints) -> PeriodFees:
    """-per_mwh x the energy produced, and -share x the pay before fees, each to the nearest millionth.

    The share follows the sign of the pay. Over any span it is then that share of the net pay, and a battery is not
    charged on what it sells without regard to what it bought.

    >>> period_fees(FeeSettings(per_mwh=2, share=0.1), energy_wh=np.array([50, 0]),
    ...             production_micros=np.array([4000, 0]), storage_micros=np.array([0, -300]))[:2]
    (array([-100,    0]), array([-400,   30]))
    """
    return PeriodFees(
        _charged(np.multiply(fees.per_mwh, energy_wh, dtype=np.float64)),
        _charged(np.multiply(fees.share, production_micros + storage_micros, dtype=np.float64)),
        _charged(np.multiply(fees.share, storage_micros, dtype=np.float64)),
    )


def _charged(exact_micros: Floats) -> Ints:
    if not (np.abs(exact_micros).sum(axis=-1) <= MAX_PERIOD_MICROS).all():
        raise AmountTooLargeError(f"a period's fees come to more than {MAX_PERIOD_MICROS} millionths")
    return -np.rint(exact_micros).astype(np.int64)

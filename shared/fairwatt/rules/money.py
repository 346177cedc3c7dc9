"""Whole millionths of a currency unit (micros), and rounding that keeps sums.

Energy in Wh times a price per MWh is money in micros, with no factor between them.
"""

from decimal import Decimal

import numpy as np

from fairwatt.errors import BooksError
from fairwatt.rules.arrays import Floats, Ints

MICROS = 1_000_000
MAX_MICROS = 2**62
MAX_PERIOD_MICROS = 10**15  # A month of five-minute periods of this size can still be added up.
REMAINDER_STEPS = 1_000_000  # Remainders closer than this are a tie, whatever floating point makes of them.


class AmountTooLargeError(BooksError):
    """The books count in 64 bits. Settlement lets such a period wait; anywhere else it is a BooksError."""


def to_micros(exact_micros: float) -> int:
    """The nearest whole number; a half goes to the even one."""
    if not abs(exact_micros) < MAX_MICROS:
        raise AmountTooLargeError(f"{exact_micros} millionths is not an amount that the books can hold")
    return round(exact_micros)


def to_decimal(micros: int) -> Decimal:
    """
    >>> to_decimal(-70_000)
    Decimal('-0.070000')
    """
    return Decimal(micros).scaleb(-6)


def _floor(exact_micros: Floats) -> Floats:
    if np.count_nonzero(np.abs(exact_micros) < float(MAX_MICROS)) < exact_micros.size:
        raise AmountTooLargeError("a share is not an amount that the books can hold")
    return np.floor(exact_micros)


def _claims(remainders: Floats) -> Floats:
    """Whole numbers that all differ: the least for the largest remainder, and in a tie for the earlier part."""
    count = float(len(remainders))
    return np.arange(count) - np.rint(remainders * float(REMAINDER_STEPS)) * count


def apportion(exact_micros: Floats, total_micros: int) -> Ints:
    """Rounds by largest remainder, so that the parts sum to the total. A tie goes to the earlier part.

    >>> apportion(np.array([100, 100, 100]) / 3, 100)
    array([34, 33, 33])
    """
    floor = _floor(exact_micros)
    whole = floor.astype(np.int64)
    count, short = len(whole), total_micros - int(np.add.reduce(whole))
    if abs(short) > count + abs(total_micros) * 1e-14:
        raise BooksError(f"the shares miss their total of {total_micros} millionths by {short}")
    if short == 0:
        return whole
    each, short = divmod(short, count)
    if short:
        whole[_claims(exact_micros - floor).argpartition(short - 1)[:short]] += 1
    return whole + each if each else whole


def apportion_to_zero(exact_micros: Floats, group: Ints) -> Ints:
    """Rounds by largest remainder within each group, whose parts sum to zero.

    >>> apportion_to_zero(np.array([0.5, 1.4, -0.5, -1.4]), np.array([0, 1, 0, 1]))
    array([ 1,  1, -1, -1])
    """
    if not np.count_nonzero(group):
        return apportion(exact_micros, 0)
    floor = _floor(exact_micros)
    whole = floor.astype(np.int64)
    order = np.argsort(group * (2 * REMAINDER_STEPS * len(group)) + _claims(exact_micros - floor).astype(np.int64))
    sizes = np.bincount(group)
    short = np.zeros(len(sizes), np.int64)
    np.subtract.at(short, group, whole)
    each, extra = np.divmod(short, np.maximum(sizes, 1))
    place = np.arange(len(group)) - np.repeat(np.cumsum(sizes) - sizes, sizes)
    whole[order] += np.repeat(each, sizes) + (place < np.repeat(extra, sizes))
    return whole

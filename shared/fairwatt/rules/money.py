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


def each_to_micros(exact_micros: Floats) -> Ints:
    """`to_micros` for an array."""
    return np.rint(_within_the_books(exact_micros)).astype(np.int64)


def _within_the_books(exact_micros: Floats) -> Floats:
    if np.count_nonzero(np.abs(exact_micros) < float(MAX_MICROS)) < exact_micros.size:
        raise AmountTooLargeError("a share is not an amount that the books can hold")
    return exact_micros


def _round_down(exact_micros: Floats) -> tuple[Ints, Floats]:
    """The whole parts, and their claims to one more.

    Claims are whole numbers that all differ: the least for the largest remainder, and in a tie for the earlier part.
    """
    floor, count = np.floor(_within_the_books(exact_micros)), float(exact_micros.shape[-1])
    return floor.astype(np.int64), np.arange(count) - np.rint((exact_micros - floor) * float(REMAINDER_STEPS)) * count


def apportion(exact_micros: Floats, total_micros: int | Ints) -> Ints:
    """Rounds by largest remainder, so that the parts sum to the total. A tie goes to the earlier part.

    The parts are the last axis. If periods come before it, the totals have a last axis of length one.

    >>> apportion(np.array([100, 100, 100]) / 3, 100)
    array([34, 33, 33])
    """
    whole, claims = _round_down(exact_micros)
    count, short = whole.shape[-1], total_micros - np.add.reduce(whole, axis=-1, keepdims=True)
    if np.count_nonzero(missed := np.abs(short, dtype=np.float64) > count + np.abs(total_micros) * 1e-14):
        whole_micros = np.broadcast_to(total_micros, short.shape)[missed][0]
        raise BooksError(f"the shares miss their total of {whole_micros} millionths by {short[missed][0]}")
    if not np.count_nonzero(short):
        return whole
    each, extra = np.divmod(short, count)
    whole += claims < np.take_along_axis(np.sort(claims), extra, axis=-1)
    whole += each
    return whole


def apportion_to_zero(exact_micros: Floats, group: Ints) -> Ints:
    """Rounds by largest remainder within each group, whose parts sum to zero.

    >>> apportion_to_zero(np.array([0.5, 1.4, -0.5, -1.4]), np.array([0, 1, 0, 1]))
    array([ 1,  1, -1, -1])
    """
    if not np.count_nonzero(group):
        return apportion(exact_micros, 0)
    whole, claims = _round_down(exact_micros)
    order = np.argsort(group * (2 * REMAINDER_STEPS * len(group)) + claims.astype(np.int64))
    ordered, sizes = np.take_along_axis(whole, order, axis=-1), np.bincount(group)
    sizes = sizes[sizes > 0]
    starts = np.cumsum(sizes) - sizes
    each, extra = np.divmod(-np.add.reduceat(ordered, starts, axis=-1), sizes)
    place = np.arange(len(group)) - starts.repeat(sizes)
    ordered += each.repeat(sizes, axis=-1) + (place < extra.repeat(sizes, axis=-1))
    np.put_along_axis(whole, order, ordered, axis=-1)
    return whole

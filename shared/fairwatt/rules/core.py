"""Whether any group of members would earn more by leaving. Chalkiadakis et al., definition 1.

A coalition is a row of booleans, one a member. Only groups smaller than the whole are tried.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from fairwatt.rules.arrays import Bools, Floats

CoalitionValue = Callable[[Bools], Floats]  # What each coalition would earn by itself.

MOST_KEPT = 100
STARTS, MOVES_PER_STEP = 32, 256


@dataclass(frozen=True)
class Blocking:
    """A group of members that is `paid` less than it would earn by itself, which is its `worth`."""

    members: list[int]
    paid: float
    worth: float


@dataclass(frozen=True)
class CoreCheck:
    """The result of one check.

    Of the groups that were `tried`, `found` would gain by leaving. `blocking` lists those that would gain most, the
    largest gain first.
    """

    is_exact: bool
    tried: int
    found: int
    blocking: list[Blocking]


def every_coalition(members: int) -> Bools:
    """
    >>> every_coalition(2)
    array([[ True, False],
           [False,  True]])
    """
    numbers = np.arange(1, max(2**members - 1, 1), dtype="<u4")
    return np.unpackbits(numbers.view(np.uint8).reshape(-1, 4), axis=1, count=members, bitorder="little").astype(bool)


def check_exactly(worth: CoalitionValue, allocations: list[Floats], *, slack: float) -> list[CoreCheck]:
    """Checks each allocation against every possible group.

    A group blocks an allocation if leaving gains it more than `slack` for each of its members.

    >>> [check] = check_exactly(lambda some: some.sum(axis=1) ** 2.0, [np.array([1.0, 2, 6])], slack=0)
    >>> check.blocking
    [Blocking(members=[0, 1], paid=3.0, worth=4.0)]
    """
    coalitions = every_coalition(len(allocations[0]))
    values = worth(coalitions)
    return [CoreCheck(True, len(coalitions), *_blocking(coalitions, values, paid, slack)) for paid in allocations]


def search(
    worth: CoalitionValue, paid: Floats, *, alone: Floats, starts: Bools, budget: int, slack: float
) -> CoreCheck:
    """Tries each member alone, then about `budget` groups. A group that it finds is real, but it may miss one.

    It starts from `starts` and from the members that gain least by staying, and moves one member at a time.
    """
    random, tried = np.random.default_rng(0), _Tried(worth, paid)
    worst_first = np.argsort(np.argsort((paid - alone) / (np.abs(alone) + 1), kind="stable"))
    sizes = np.unique(np.linspace(2, max(len(paid) - 1, 2), STARTS).astype(int))
    tried.add(np.concatenate([worst_first < sizes[:, None], starts[:STARTS]]))
    while len(tried) < budget and (best := tried.take_best()) is not None:
        moved = random.permutation(len(paid))[: min(MOVES_PER_STEP, budget - len(tried))]
        tried.add(best ^ (np.arange(len(paid)) == moved[:, None]))
    found, blocking = _blocking(*tried.everything(), paid, slack)
    singles = [Blocking([i], paid.item(i), alone.item(i)) for i in np.flatnonzero(alone - paid > slack).tolist()]
    ordered = sorted(blocking + singles, key=lambda group: group.paid - group.worth)
    return CoreCheck(False, len(tried) + len(paid), found + len(singles), ordered[:MOST_KEPT])


class _Tried:
    """The groups of two or more whose value is known, and those among them whose neighbours are still to be tried."""

    def __init__(self, worth: CoalitionValue, paid: Floats) -> None:
        self._value_of, self._paid = worth, paid
        self._values: dict[bytes, float] = {}
        self._open_gains: dict[bytes, float] = {}

    def __len__(self) -> int:
        return len(self._values)

    def add(self, coalitions: Bools) -> None:
        keys = (np.packbits(row).tobytes() for row in coalitions if 1 < row.sum() < len(row))
        new = [key for key in dict.fromkeys(keys) if key not in self._values]
        rows = self._unpack(new)
        for key, row, value in zip(new, rows, self._value_of(rows).tolist(), strict=True):
            self._values[key], self._open_gains[key] = value, value - float(self._paid[row].sum())

    def take_best(self) -> Bools | None:
        if not self._open_gains:
            return None
        key = max(self._open_gains, key=self._open_gains.__getitem__)
        del self._open_gains[key]
        best: Bools = self._unpack([key])[0]
        return best

    def everything(self) -> tuple[Bools, Floats]:
        return self._unpack(list(self._values)), np.array(list(self._values.values()))

    def _unpack(self, keys: list[bytes]) -> Bools:
        packed = np.frombuffer(b"".join(keys), np.uint8).reshape(len(keys), -(-len(self._paid) // 8))
        return np.unpackbits(packed, axis=1, count=len(self._paid)).view(bool)


def _blocking(coalitions: Bools, values: Floats, paid: Floats, slack: float) -> tuple[int, list[Blocking]]:
    shares = np.einsum("cm,m->c", coalitions, paid)
    rows = np.flatnonzero(values - shares > slack * coalitions.sum(axis=1))
    kept = rows[np.argsort((shares - values)[rows], kind="stable")[:MOST_KEPT]].tolist()
    found = [Blocking(np.flatnonzero(coalitions[row]).tolist(), shares.item(row), values.item(row)) for row in kept]
    return len(rows), found

"""Cuts work on postings into pieces that fit in memory, however many members and revisions there are."""

from collections.abc import Callable, Iterable, Iterator

ROWS_PER_SLICE = 500_000


def slices(sizes: Iterable[tuple[int, int]], part_of: Callable[[int], object]) -> Iterator[list[int]]:
    """From (instant, rows), ascending, to runs of instants that lie in one part, such as a day or a month.

    >>> list(slices([(1, 300_000), (2, 100_000), (3, 900_000), (4, 1), (11, 1)], lambda instant: instant // 10))
    [[1, 2], [3], [4], [11]]
    """
    run: list[int] = []
    total = 0
    for instant, rows in sizes:
        if run and (total + rows > ROWS_PER_SLICE or part_of(instant) != part_of(run[0])):
            yield run
            run, total = [], 0
        run.append(instant)
        total += rows
    if run:
        yield run

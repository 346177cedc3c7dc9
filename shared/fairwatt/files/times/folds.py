"""Places the rows of the hour that the clocks repeat in autumn, by using the order of the rows."""

from collections import defaultdict
from itertools import pairwise
from typing import NamedTuple

import polars as pl

from fairwatt.files.times.zones import DAY

SORTED_SHARE = 0.8


class _Row(NamedTuple):
    place: int
    wall: int
    content: int
    version: str | None


def choose_instants(rows: pl.DataFrame) -> pl.Series:
    """Chooses each row's `early` or `late` instant, or null if the file does not show which is meant.

    `rows` are in the file's order, with `wall`, the `series` that each belongs to, a hash of its `content`,
    and its `version`: when it was issued or received.
    """
    rows = rows.with_row_index("place").with_columns(twice=pl.col("early") != pl.col("late"))
    directions = _directions(rows)
    groups: dict[tuple[int, int], list[_Row]] = defaultdict(list)
    for series, *row in rows.filter("twice").select("series", *_Row._fields).iter_rows():
        groups[series, (row[1] + DAY // 2) // DAY].append(_Row(*row))
    is_late: dict[int, bool] = {}
    for (series, _), group in groups.items():
        is_late |= _resolve(group, directions.get(series, 1))
    found = pl.DataFrame(
        [list(is_late), list(is_late.values())], {"place": pl.UInt32, "is_late": pl.Boolean}, orient="col"
    )
    rows = rows.join(found, on="place", how="left", maintain_order="left")
    chosen = pl.when(~pl.col("twice") | ~pl.col("is_late")).then("early").when("is_late").then("late")
    return rows.select(chosen).to_series()


def _directions(rows: pl.DataFrame) -> dict[int, int]:
    """For each series: 1 if its oldest row is first, -1 if its newest is, 0 if it is in no order."""
    change, twice = pl.col("wall").diff(), pl.col("twice")
    telling = change.filter((change != 0) & ~(twice & twice.shift()))
    rising = rows.drop_nulls("early").group_by("series").agg(share=(telling > 0).mean()).drop_nulls()
    share = pl.col("share")
    direction = pl.when(share >= SORTED_SHARE).then(1).when(share <= 1 - SORTED_SHARE).then(-1).otherwise(0)
    return dict(rising.select("series", direction).iter_rows())


def _resolve(group: list[_Row], direction: int) -> dict[int, bool]:
    by_wall: dict[int, list[_Row]] = defaultdict(list)
    for row in group[:: direction or 1]:
        by_wall[row.wall].append(row)
    is_late: dict[int, bool] = {}
    for rows in by_wall.values():
        is_late |= _pair(rows, direction) or _pair_each_version(rows, direction)
    if direction and len(group) <= 2 * len(by_wall):
        lone = {rows[0].place for rows in by_wall.values() if len(rows) == 1}
        is_late |= {place: late for place, late in _by_turn(group[::direction]).items() if place in lone}
    return is_late


def _pair(rows: list[_Row], direction: int) -> dict[int, bool]:
    """Says, for rows that show the same time, which belong to the later hour.

    If the rows are identical, the file need not be sorted.
    """
    contents = list(dict.fromkeys(row.content for row in rows))
    if len(contents) == 1 and len(rows) > 1:
        return {row.place: index > 0 for index, row in enumerate(rows)}
    if len(contents) == 2 and direction:
        return {row.place: row.content == contents[1] for row in rows}
    return {}


def _pair_each_version(rows: list[_Row], direction: int) -> dict[int, bool]:
    versions: dict[str | None, list[_Row]] = defaultdict(list)
    for row in rows:
        versions[row.version].append(row)
    return {place: late for same in versions.values() for place, late in _pair(same, direction).items()}


def _by_turn(rows: list[_Row]) -> dict[int, bool]:
    """Says which rows belong to the later hour, provided that the time steps back exactly once."""
    turns = [index for index, (before, row) in enumerate(pairwise(rows), 1) if row.wall <= before.wall]
    return {row.place: index >= turns[0] for index, row in enumerate(rows)} if len(turns) == 1 else {}

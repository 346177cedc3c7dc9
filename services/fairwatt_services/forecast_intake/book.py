"""The forecasts of one period, from the first until the gate."""

import hashlib
from collections import defaultdict
from collections.abc import Iterable, Iterator

import numpy as np

from fairwatt.events.base import Event, Model
from fairwatt.events.closed import (
    Curtailable,
    DistributionsClosed,
    ForecastsClosed,
    ForecastsTotalled,
    HouseForecastsUnused,
)
from fairwatt.events.columns import FloatColumn, IntColumn
from fairwatt.events.feedback import ForecastsCounted
from fairwatt.rules.arrays import Bools, Floats, Ints
from fairwatt.rules.curtailment import limited_share
from fairwatt.rules.distributions import Form
from fairwatt.rules.inputs import Flag
from fairwatt.runtime.rosters import Members
from fairwatt.runtime.state.shelves import Shelf
from fairwatt_services.forecast_intake.checks import Checked

VALUES_PER_PART = 50_000
MISSING_LISTED = 200
SHAPES_REMEMBERED = 1000

Shape = tuple[Form, tuple[float, ...], int]  # Distributions of one form, levels and width stack into a table.


class Entries(Model):
    forecast_wh: IntColumn
    flags: IntColumn
    block: IntColumn  # The block that holds the member's distribution, counted from 1; 0 for a point.
    blocks: int = 0
    offer_wh: int | None = None
    # The first deleted block of each shape. The gate's events follow the order in which the shapes first came.
    deleted: dict[str, int] = {}


class Block(Model):
    """The distributions of one submission. A later one may replace any of its rows."""

    rows: IntColumn
    form: Form
    levels: list[float]
    values: FloatColumn

    @property
    def shape(self) -> Shape:
        return self.form, tuple(self.levels), len(self.values) // len(self.rows)


def _name_of(shape: Shape) -> str:
    return hashlib.sha256(repr(shape).encode()).hexdigest()[:12]


def _house_key(period: int) -> str:
    return f"{period}/house"


class Book:
    """The house forecasts have a book of their own until the gate, so that a member's wins whichever comes first."""

    def __init__(self, shelf: Shelf, period: int, members: Members, *, of_house: bool = False) -> None:
        self._shelf, self._period, self._members = shelf, period, members
        self._key = _house_key(period) if of_house else str(period)
        self._entries = shelf.get(self._key, Entries) or Entries(
            forecast_wh=np.zeros(len(members), np.int64),
            flags=members.produces * int(Flag.NO_FORECAST),
            block=np.zeros(len(members), np.int64),
        )

    def enter_point(self, row: int, forecast_wh: int) -> None:
        entries = self._entries
        entries.forecast_wh[row], entries.flags[row] = forecast_wh, 0
        self._shelf.put(self._key, entries)
        if replaced := entries.block.item(row):
            entries.block[row] = 0
            self._delete_unused([replaced])

    def enter_points(self, rows: slice, forecast_wh: Ints) -> None:
        self._delete_unused(self._overwrite(rows, forecast_wh, 0))

    def enter(self, checked: Checked, levels: list[float]) -> None:
        entries, rows = self._entries, checked.rows
        replaced = self._overwrite(rows, checked.forecast_wh, checked.flags)
        if checked.form is not None and len(rows):
            entries.blocks += 1
            entries.block[rows] = entries.blocks
            block = Block(rows=rows, form=checked.form, levels=levels, values=checked.table.ravel())
            self._shelf.put(f"{self._key}/{entries.blocks}", block)
        self._delete_unused(replaced)

    def _overwrite(self, rows: slice | Ints, forecast_wh: Ints, flags: Ints | int) -> list[int]:
        """Makes points of the rows, and returns the blocks that held their distributions."""
        entries = self._entries
        replaced = np.unique(entries.block[rows]).tolist() if entries.blocks else []
        entries.forecast_wh[rows], entries.flags[rows], entries.block[rows] = forecast_wh, flags, 0
        self._shelf.put(self._key, entries)
        return replaced

    def _delete_unused(self, numbers: Iterable[int]) -> None:
        """Deletes the blocks in which no forecast counts any more, so that sending again takes no more room."""
        entries = self._entries
        for number in numbers:
            if number and not (entries.block == number).any():
                name = _name_of(self._shelf.need(f"{self._key}/{number}", Block).shape)
                self._shelf.delete(f"{self._key}/{number}")
                if name in entries.deleted or len(entries.deleted) < SHAPES_REMEMBERED:
                    entries.deleted[name] = min(number, entries.deleted.get(name, number))

    def enter_offer(self, offer_wh: int) -> None:
        self._entries.offer_wh = offer_wh
        self._shelf.put(self._key, self._entries)

    def count(self) -> ForecastsCounted:
        house = self._shelf.get(_house_key(self._period), Entries) or self._entries
        missing = np.flatnonzero(self._entries.flags & house.flags & int(Flag.NO_FORECAST))
        expected = int(self._members.produces.sum())
        return ForecastsCounted(
            period_start=self._period,
            expected=expected,
            received=expected - len(missing),
            missing=[self._members.ids[row] for row in missing[:MISSING_LISTED]],
        )

    def close(self, stoppable: Bools | None = None) -> Iterator[Event]:
        if self._shelf.get(_house_key(self._period), Entries):
            yield from self._stand_in(Book(self._shelf, self._period, self._members, of_house=True))
        entries, tables = self._entries, self._take_distributions()
        self._shelf.delete(self._key)
        for chunk, rows in enumerate(self._members.rows_of_chunk):
            parts = list(self._parts(chunk, rows, tables))
            yield from parts
            yield ForecastsClosed(
                period_start=self._period,
                chunk=chunk,
                forecast_wh=entries.forecast_wh[rows],
                flags=entries.flags[rows],
                parts=len(parts),
            )
        yield ForecastsTotalled(
            period_start=self._period,
            forecast_wh=int(entries.forecast_wh.sum()),
            capacity_wh=self._members.total_capacity_wh,
            given_offer_wh=entries.offer_wh,
            curtailable=self._curtailable(stoppable) if stoppable is not None and stoppable.any() else None,
        )

    def _curtailable(self, stops: Bools) -> Curtailable:
        forecast_wh = self._entries.forecast_wh
        share = limited_share(forecast_wh=forecast_wh, capacity_wh=self._members.capacity_wh, stops=stops)
        return Curtailable(forecast_wh=int(forecast_wh[stops].sum()), share=share)

    def _stand_in(self, house: "Book") -> Iterator[Event]:
        """Enters the house forecast of each member that has none, and passes the others on to be compared."""
        forecast_wh, flags = house._entries.forecast_wh, house._entries.flags | int(Flag.HOUSE_FORECAST)
        for (form, levels, width), (rows, table) in house._take_distributions().items():
            is_needed = self._entries.flags[rows] & int(Flag.NO_FORECAST) > 0
            needed, unused = rows[is_needed], np.flatnonzero(~is_needed)
            self.enter(Checked(needed, forecast_wh[needed], flags[needed], form, table[is_needed], {}), list(levels))
            for start in range(0, len(unused), VALUES_PER_PART // width):
                some = unused[start : start + VALUES_PER_PART // width]
                yield HouseForecastsUnused(
                    period_start=self._period,
                    members=[self._members.ids[row] for row in rows[some].tolist()],
                    forecast_wh=forecast_wh[rows[some]],
                    levels=list(levels),
                    values=table[some].ravel(),
                )
        self._shelf.delete(house._key)

    def _take_distributions(self) -> dict[Shape, tuple[Ints, Floats]]:
        """The distributions that still count, as one table of rows and values for each shape."""
        entries = self._entries
        if not entries.blocks:
            return {}
        in_use = set(np.unique(entries.block).tolist())
        found: dict[Shape, list[tuple[int, Block]]] = defaultdict(list)
        for number in range(1, entries.blocks + 1):
            key = f"{self._key}/{number}"
            if block := self._shelf.need(key, Block) if number in in_use else self._shelf.get(key, Block):
                found[block.shape].append((number, block))
                self._shelf.delete(key)

        def first_block(shape: Shape) -> int:
            return min(found[shape][0][0], entries.deleted.get(_name_of(shape), entries.blocks))

        return {shape: self._counting(found[shape]) for shape in sorted(found, key=first_block)}

    def _counting(self, blocks: list[tuple[int, Block]]) -> tuple[Ints, Floats]:
        rows = np.concatenate([block.rows for _, block in blocks])
        numbers = np.repeat([number for number, _ in blocks], [len(block.rows) for _, block in blocks])
        counts = self._entries.block[rows] == numbers
        return rows[counts], np.concatenate([block.values for _, block in blocks]).reshape(len(rows), -1)[counts]

    def _parts(self, chunk: int, span: slice, tables: dict[Shape, tuple[Ints, Floats]]) -> Iterator[Event]:
        part = 0
        for (form, levels, width), (rows, table) in tables.items():
            inside = np.flatnonzero((rows >= span.start) & (rows < span.stop))
            for start in range(0, len(inside), VALUES_PER_PART // width):
                some = inside[start : start + VALUES_PER_PART // width]
                yield DistributionsClosed(
                    period_start=self._period,
                    chunk=chunk,
                    part=part,
                    members=[self._members.ids[row] for row in rows[some].tolist()],
                    rows=rows[some] - span.start,
                    form=form,
                    levels=list(levels),
                    values=table[some].ravel(),
                )
                part += 1

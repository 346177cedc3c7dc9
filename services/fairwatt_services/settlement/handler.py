"""Settles each revision of a period, in order, once all its scores are in and it has its prices."""

from collections.abc import Iterable, Iterator
from itertools import groupby
from typing import NamedTuple

import numpy as np

from fairwatt.events.base import Event, Model, PeriodEvent
from fairwatt.events.feedback import CORRECTION, AlertRaised, PeriodParked
from fairwatt.events.scores import CooperativeScored, MemberFacts, MembersScored
from fairwatt.events.storage import PositionMetered
from fairwatt.rules.arrays import Bools
from fairwatt.rules.tariffs import missing_prices
from fairwatt.runtime.rostered import PeriodHandler
from fairwatt.runtime.rosters import Roster
from fairwatt.runtime.state.shelves import Shelf, State
from fairwatt_services.settlement.calculation import Settled, settle, with_weights
from fairwatt_services.settlement.postings import Paid, defer, join_facts, post

SHELF = "periods"
PAYMENTS_PER_STEP = 10_000  # Periods are settled together, as far as that stays in the processor's cache.
TOO_LARGE = (
    "This period's amounts are too large for the books, so it is not paid, or keeps what it was paid before. "
    "Correct its readings or prices, and check the capacities and the tariff."
)


class Progress(Model):
    """Revisions here are metering's. Those that lacked a price post nothing, so payments count their own."""

    position: PositionMetered | None = None  # Of the last revision that was handled.
    chunks_arrived: dict[int, int]
    facts_revision: dict[int, int]
    is_too_large: bool = False  # Whether the last revision posted nothing for that reason.


class _Due(NamedTuple):
    """A revision whose scores are all in. `changed` marks the members whose reading or prices it changes."""

    scored: CooperativeScored
    facts: list[MemberFacts]
    changed: Bools
    missing_prices: list[str]
    roster: Roster


class Settlement(PeriodHandler):
    def __init__(self, state: State) -> None:
        super().__init__(state)
        self._due: list[_Due] = []  # It is empty between runs.

    def handle(self, event: Event) -> Iterator[Event]:
        return self.handle_run([event])

    def handle_run(self, events: Iterable[Event]) -> Iterator[Event]:
        for event in events:
            yield from super().handle(event)
            if self._due and len(self._due) * len(self._due[-1].changed) >= PAYMENTS_PER_STEP:
                yield from self._settle_due()
        yield from self._settle_due()

    def on_period(self, event: PeriodEvent, roster: Roster) -> Iterable[Event]:
        shelf, period = self.state.shelf(SHELF, roster.day), event.period_start
        progress = shelf.get(str(period), Progress) or Progress(chunks_arrived={}, facts_revision={})
        shelf.put(str(period), progress)
        if isinstance(event, MembersScored):
            shelf.put(f"{period}/{event.revision}/{event.chunk}", event.facts)
            progress.chunks_arrived[event.revision] = progress.chunks_arrived.get(event.revision, 0) + 1
        elif isinstance(event, CooperativeScored):
            shelf.put(f"{period}/{event.position.revision}", event)
        while scored := _take_next(shelf, period, progress):
            self._due.append(_advance(scored, shelf, progress, roster))
            self.state.retire(SHELF, before=roster.recent_day(period))
        return ()

    def _settle_due(self) -> Iterator[Event]:
        waiting, self._due = self._due, []
        for (roster, lacks_prices), run in groupby(waiting, lambda due: (due.roster, bool(due.missing_prices))):
            if lacks_prices:
                yield from (event for due in run for event in _park(due, due.missing_prices))
            else:
                yield from _settle_run(list(run), self.state.shelf(SHELF, roster.day), roster)


def _take_next(shelf: Shelf, period: int, progress: Progress) -> CooperativeScored | None:
    revision = progress.position.revision + 1 if progress.position else 1
    scored = shelf.get(f"{period}/{revision}", CooperativeScored)
    if scored is None or progress.chunks_arrived.get(revision, 0) < len(scored.position.chunks):
        return None
    shelf.delete(f"{period}/{revision}")
    progress.chunks_arrived.pop(revision, None)
    return scored


def _advance(scored: CooperativeScored, shelf: Shelf, progress: Progress, roster: Roster) -> _Due:
    """Moves on to a revision's facts."""
    position, before, members = scored.position, progress.position, roster.members
    period, changed = position.period_start, np.full(len(members), before is None or before.prices != position.prices)
    for chunk in position.chunks:
        if old_revision := progress.facts_revision.get(chunk):
            old = shelf.need(f"{period}/{old_revision}/{chunk}", MemberFacts)
            new = shelf.need(f"{period}/{position.revision}/{chunk}", MemberFacts)
            changed[members.rows_of_chunk[chunk]] |= (old.energy_wh != new.energy_wh) | (old.flags != new.flags)
            shelf.delete(f"{period}/{old_revision}/{chunk}")
        progress.facts_revision[chunk] = position.revision
    progress.position = position
    revisions = sorted(progress.facts_revision.items())
    facts = [shelf.need(f"{period}/{revision}/{chunk}", MemberFacts) for chunk, revision in revisions]
    return _Due(scored, facts, changed, missing_prices(roster.settings.tariff, position.prices.for_rules()), roster)


def _settle_run(run: list[_Due], shelf: Shelf, roster: Roster) -> Iterator[Event]:
    joined = join_facts([due.facts for due in run])
    weighted = with_weights(joined, roster)
    results = settle([due.scored for due in run], weighted, roster)
    for due, settled, weight_wh in zip(run, results, weighted.weight_wh, strict=True):
        if weighted is not joined:
            chunks = zip(due.facts, roster.members.rows_of_chunk, strict=True)
            due = due._replace(facts=[own.model_copy(update={"weight_wh": weight_wh[rows]}) for own, rows in chunks])
        yield from _pay(due, settled, shelf)


def _pay(due: _Due, settled: Settled | None, shelf: Shelf) -> Iterator[Event]:
    period = due.scored.period_start
    shelf.put(str(period), progress := shelf.need(str(period), Progress))
    was_too_large, progress.is_too_large = progress.is_too_large, settled is None
    if settled is None:
        yield AlertRaised(service="settlement", period_start=period, message=TOO_LARGE)
        yield from _park(due, [CORRECTION])
        return
    paid, changed = shelf.get(f"{period}/paid", Paid), np.ones_like(due.changed) if was_too_large else due.changed
    yield from post(settled, paid, scored=due.scored, facts=due.facts, changed=changed, roster=due.roster)
    revision = paid.revision + 1 if paid else 1
    shelf.put(f"{period}/paid", Paid(revision=revision, takings=settled.takings, lines_micros=list(settled.micros)))


def _park(due: _Due, missing: list[str]) -> Iterator[Event]:
    position = due.scored.position
    yield PeriodParked(period_start=position.period_start, missing=missing)
    if position.well_metered is not None:  # It is null in what was logged before this event existed.
        yield from defer(position, due.facts, due.changed, due.roster)

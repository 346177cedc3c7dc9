"""Settles each revision of a period, in order, once all its scores are in and it has its prices."""

from collections.abc import Iterator

import numpy as np

from fairwatt.events.base import Event, Model, PeriodEvent
from fairwatt.events.feedback import CORRECTION, AlertRaised, PeriodParked
from fairwatt.events.scores import CooperativeScored, MemberFacts, MembersScored
from fairwatt.events.storage import PositionMetered
from fairwatt.rules.arrays import Bools
from fairwatt.rules.money import AmountTooLargeError
from fairwatt.rules.tariffs import missing_prices
from fairwatt.runtime.rostered import PeriodHandler
from fairwatt.runtime.rosters import Roster
from fairwatt.runtime.state.shelves import Shelf
from fairwatt_services.settlement.calculation import settle, with_weights
from fairwatt_services.settlement.postings import Paid, defer, join_facts, post

SHELF = "periods"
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


class Settlement(PeriodHandler):
    def on_period(self, event: PeriodEvent, roster: Roster) -> Iterator[Event]:
        shelf, period = self.state.shelf(SHELF, roster.day), event.period_start
        progress = shelf.get(str(period), Progress) or Progress(chunks_arrived={}, facts_revision={})
        shelf.put(str(period), progress)
        if isinstance(event, MembersScored):
            shelf.put(f"{period}/{event.revision}/{event.chunk}", event.facts)
            progress.chunks_arrived[event.revision] = progress.chunks_arrived.get(event.revision, 0) + 1
        elif isinstance(event, CooperativeScored):
            shelf.put(f"{period}/{event.position.revision}", event)
        while scored := _take_next(shelf, period, progress):
            yield from _settle_revision(scored, shelf, progress, roster)
            self.state.retire(SHELF, before=roster.recent_day(period))


def _take_next(shelf: Shelf, period: int, progress: Progress) -> CooperativeScored | None:
    revision = progress.position.revision + 1 if progress.position else 1
    scored = shelf.get(f"{period}/{revision}", CooperativeScored)
    if scored is None or progress.chunks_arrived.get(revision, 0) < len(scored.position.chunks):
        return None
    shelf.delete(f"{period}/{revision}")
    progress.chunks_arrived.pop(revision, None)
    return scored


def _settle_revision(scored: CooperativeScored, shelf: Shelf, progress: Progress, roster: Roster) -> Iterator[Event]:
    period, position = scored.period_start, scored.position
    changed = _advance(position, shelf, progress, roster)
    revisions = sorted(progress.facts_revision.items())
    facts = [shelf.need(f"{period}/{revision}/{chunk}", MemberFacts) for chunk, revision in revisions]
    if missing := missing_prices(roster.settings.tariff, position.prices.for_rules()):
        yield from _park(position, missing, facts, changed, roster)
        return
    joined = join_facts(facts)
    if roster.rules_version > 1 and (weighted := with_weights(joined, roster)) is not joined:
        joined, weights_wh = weighted, (weighted.weight_wh[rows] for rows in roster.members.rows_of_chunk)
        facts = [own.model_copy(update={"weight_wh": w}) for own, w in zip(facts, weights_wh, strict=True)]
    try:
        settled, paid = settle(scored, joined, roster), shelf.get(f"{period}/paid", Paid)
    except AmountTooLargeError:
        progress.is_too_large = True
        yield AlertRaised(service="settlement", period_start=period, message=TOO_LARGE)
        yield from _park(position, [CORRECTION], facts, changed, roster)
        return
    if progress.is_too_large:
        changed[:], progress.is_too_large = True, False
    yield from post(settled, paid, scored=scored, facts=facts, changed=changed, roster=roster)
    revision = paid.revision + 1 if paid else 1
    shelf.put(f"{period}/paid", Paid(revision=revision, takings=settled.takings, lines_micros=list(settled.micros)))


def _park(
    position: PositionMetered, missing: list[str], facts: list[MemberFacts], changed: Bools, roster: Roster
) -> Iterator[Event]:
    yield PeriodParked(period_start=position.period_start, missing=missing)
    if position.well_metered is not None:  # It is null in what was logged before this event existed.
        yield from defer(position, facts, changed, roster)


def _advance(position: PositionMetered, shelf: Shelf, progress: Progress, roster: Roster) -> Bools:
    """Moves on to a revision's facts, and marks the members whose reading or prices it changes."""
    period, before, members = position.period_start, progress.position, roster.members
    changed = np.full(len(members), before is None or before.prices != position.prices)
    for chunk in position.chunks:
        if old_revision := progress.facts_revision.get(chunk):
            old = shelf.need(f"{period}/{old_revision}/{chunk}", MemberFacts)
            new = shelf.need(f"{period}/{position.revision}/{chunk}", MemberFacts)
            changed[members.rows_of_chunk[chunk]] |= (old.energy_wh != new.energy_wh) | (old.flags != new.flags)
            shelf.delete(f"{period}/{old_revision}/{chunk}")
        progress.facts_revision[chunk] = position.revision
    progress.position = position
    return changed

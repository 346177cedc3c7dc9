"""Turns a settled period into payment events that carry only what differs from the revision before."""

from collections.abc import Iterator, Sequence

import numpy as np

from fairwatt.events.base import Model
from fairwatt.events.columns import IntColumn
from fairwatt.events.payments import Amounts, PaymentsDeferred, PaymentsPosted, PeriodSummary, Takings
from fairwatt.events.scores import CooperativeScored, MemberFacts
from fairwatt.events.storage import PositionMetered
from fairwatt.rules.arrays import Bools, Ints
from fairwatt.runtime.rosters import Roster
from fairwatt_services.settlement.calculation import Facts, Settled


class Paid(Model):
    """What a period's revisions have posted so far."""

    revision: int
    takings: Takings
    lines_micros: list[IntColumn]


def join_facts(periods: Sequence[Sequence[MemberFacts]]) -> Facts:
    """From each period's chunks."""
    columns = ([getattr(chunk, name) for chunks in periods for chunk in chunks] for name in Facts._fields)
    return Facts._make(np.concatenate(parts).reshape(len(periods), -1) for parts in columns)


def post(
    settled: Settled,
    paid: Paid | None,
    *,
    scored: CooperativeScored,
    facts: Sequence[MemberFacts],
    changed: Bools,
    roster: Roster,
) -> Iterator[PaymentsPosted]:
    """`changed` marks the members to list even if they are paid the same as before."""
    members, micros, takings = roster.members, settled.micros, settled.takings
    if paid is not None:
        micros = micros - np.array(paid.lines_micros)
        changed = changed | micros.any(axis=0)
        takings = Takings(**{name: now - getattr(paid.takings, name) for name, now in takings})
    summary = PeriodSummary(
        settings_id=roster.issued.settings_id,
        scored=scored,
        takings=takings,
        producers_income_micros=settled.producers_income_micros,
    )
    for chunk, span in enumerate(members.rows_of_chunk):
        rows: slice | Ints = span
        ids, chunk_facts = members.ids[span], facts[chunk]
        if paid is not None and not changed[span].all():
            within = np.flatnonzero(changed[span])
            rows, ids = within + span.start, [ids[row] for row in within.tolist()]
            chunk_facts = MemberFacts(**{name: column[within] for name, column in chunk_facts if column is not None})
        yield PaymentsPosted(
            period_start=scored.period_start,
            revision=1 if paid is None else paid.revision + 1,
            chunk=chunk,
            chunks=len(facts),
            made_at=scored.position.made_at,
            summary=None if chunk else summary,
            members=ids,
            group=members.group[rows],
            capacity_wh=members.capacity_wh[rows],
            facts=chunk_facts,
            score=settled.score[rows],
            alone_micros=settled.alone_micros[rows],
            amounts=Amounts(**dict(zip(settled.lines, micros[:, rows], strict=True))),
        )


def defer(
    position: PositionMetered, facts: Sequence[MemberFacts], changed: Bools, roster: Roster
) -> Iterator[PaymentsDeferred]:
    members = roster.members
    for chunk, (span, own) in enumerate(zip(members.rows_of_chunk, facts, strict=True)):
        rows, ids = np.flatnonzero(changed[span]), members.ids[span]
        yield PaymentsDeferred(
            period_start=position.period_start,
            made_at=position.made_at,
            chunk=chunk,
            chunks=len(facts),
            members=[ids[row] for row in rows.tolist()],
            capacity_wh=members.capacity_wh[span][rows],
            forecast_wh=own.forecast_wh[rows],
            energy_wh=own.energy_wh[rows],
            flags=own.flags[rows],
            deliveries=[] if chunk else position.deliveries,
        )

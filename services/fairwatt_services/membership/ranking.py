"""Ranks the producers by rank score and by marginal contribution, and reviews each, from sums over the window."""

from collections.abc import Iterator

from fairwatt.events.rankings import RANKED_PER_CHUNK, MembersRanked
from fairwatt.rules.arrays import Floats, Ints
from fairwatt.rules.ranking import rank_score, ranks, split_errors
from fairwatt.rules.reviews import Review, review, standings, whole_days
from fairwatt.runtime.rosters import Roster
from fairwatt_services.membership.contributions import CAPACITY, DAYS, ERRORS, MARGINAL, PAR


def rank_members(sums: Floats, days_on_probation: Ints, roster: Roster) -> Iterator[MembersRanked]:
    """Producers are taken in order of id, so that no sum or tie depends on who joined first."""
    members = roster.members
    order = members.id_order[members.produces[members.id_order]]
    sums, group = sums[:, order], members.group[order]
    rho, residual_wh = split_errors(sums[ERRORS])
    score = rank_score(marginal_micros=sums[MARGINAL], residual_wh=residual_wh, group=group)
    standing, reviews = _review(sums, score, group, days_on_probation[order], roster)
    rank, marginal_rank, per_kw = ranks(score), ranks(sums[MARGINAL]), score * sums[DAYS] / sums[CAPACITY]
    starts = range(0, max(len(order), 1), RANKED_PER_CHUNK)
    for chunk, start in enumerate(starts):
        rows = slice(start, start + RANKED_PER_CHUNK)
        yield MembersRanked(
            day=roster.day,
            chunk=chunk,
            chunks=len(starts),
            members=[members.ids[row] for row in order[rows].tolist()],
            rank=rank[rows],
            rho=rho[rows],
            residual_wh=residual_wh[rows],
            marginal_micros=sums[MARGINAL, rows],
            rank_score_micros=score[rows],
            rank_score_micros_per_kw=per_kw[rows],
            marginal_rank=marginal_rank[rows],
            days=sums[DAYS, rows].astype(int),
            standing=standing[rows],
            recommendation=[each.recommendation for each in reviews[rows]],
            reason=[each.reason for each in reviews[rows]],
        )


def _review(sums: Floats, score: Floats, group: Ints, served: Ints, roster: Roster) -> tuple[Floats, list[Review]]:
    settings = roster.settings.membership
    metered_days = whole_days(sums[ERRORS][0], roster.settings.period_minutes)
    judged = metered_days >= settings.days_needed
    standing = standings(score_micros=score, par_micros=sums[PAR], judged=judged, group=group)
    return standing, [
        review(settings, standing=own, metered_days=days, days_on_probation=on_probation)
        for own, days, on_probation in zip(standing.tolist(), metered_days.tolist(), served.tolist(), strict=True)
    ]

"""Ranks the producers by rank score and by marginal contribution, and reviews each, from sums over the window."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

from fairwatt.events.rankings import RANKED_PER_CHUNK, MembersRanked
from fairwatt.rules.arrays import Floats, Ints
from fairwatt.rules.ranking import rank_score, ranks, split_errors
from fairwatt.rules.reviews import Review, review_skill, whole_days
from fairwatt.rules.skill import skill, skill_standings
from fairwatt.runtime.rosters import Roster
from fairwatt_services.membership.contributions import CAPACITY, CLIMATOLOGY, CRPS, DAYS, ERRORS, MARGINAL


class Reviews(NamedTuple):
    skills: Floats | None
    standing: Floats
    reviews: list[Review]


# From the producers' sums, rank scores, groups and days on probation.
Reviewer = Callable[[Floats, Floats, Ints, Ints, Roster], Reviews]


def rank_members(sums: Floats, days_on_probation: Ints, roster: Roster, reviewer: Reviewer) -> Iterator[MembersRanked]:
    """Producers are taken in order of id, so that no sum or tie depends on who joined first."""
    members = roster.members
    order = members.id_order[members.produces[members.id_order]]
    sums, group = sums[:, order], members.group[order]
    rho, residual_wh = split_errors(sums[ERRORS])
    score = rank_score(marginal_micros=sums[MARGINAL], residual_wh=residual_wh, group=group)
    skills, standing, reviews = reviewer(sums, score, group, days_on_probation[order], roster)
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
            skill=None if skills is None else skills[rows],
            recommendation=[each.recommendation for each in reviews[rows]],
            reason=[each.reason for each in reviews[rows]],
        )


def metered_days(sums: Floats, roster: Roster) -> Ints:
    return whole_days(sums[ERRORS][0], roster.settings.period_minutes)


def review_on_skill(sums: Floats, score: Floats, group: Ints, served: Ints, roster: Roster) -> Reviews:
    settings, days = roster.settings.membership, metered_days(sums, roster)
    skills = skill(crps_wh=sums[CRPS], climatology_crps_wh=sums[CLIMATOLOGY])
    expected, standing = skill_standings(skills=skills, judged=days >= settings.days_needed, group=group)
    columns = zip(*(column.tolist() for column in (skills, expected, standing, days, served)), strict=True)
    reviews = [
        review_skill(settings, skill=own, expected=par, standing=stands, metered_days=metered, days_on_probation=on)
        for own, par, stands, metered, on in columns
    ]
    return Reviews(skills, standing, reviews)

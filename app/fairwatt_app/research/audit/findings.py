"""Lets members misreport in turn, and tells what they gain from noise."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from typing import Literal, NamedTuple

import numpy as np
import polars as pl

from fairwatt.errors import BooksError, InputError
from fairwatt.files import Folder
from fairwatt_app.replay.span import Span
from fairwatt_app.research.audit.intervals import margins
from fairwatt_app.research.audit.misreports import NARROW, WIDEN, WITHHOLD, honest, misreports
from fairwatt_app.research.audit.pairs import MERGE, SHADE, SHADED_SPLIT, SPLIT, collusions, merged, partner_of, split
from fairwatt_app.research.audit.trials import Trial, try_conducts, try_together
from fairwatt_app.research.replayed.books import ROUNDING_MICROS, Books

FEWEST_SAMPLED, MOST_SAMPLED, SAMPLE_CELLS = 3, 20, 20_000_000
MOST_NAMED = 100

Verdict = Literal["pays", "better forecast", "pools", "unclear", "loses", "no effect"]


@dataclass(frozen=True)
class Finding:
    """One misreport by one member. `margin_micros` is NaN if there are too few days for an interval."""

    member: int
    misreport: str
    honest: Trial
    tried: Trial
    margin_micros: float
    rounding_micros: float
    partner: int | None = None  # With one, pay and gain are those of the two together.

    @property
    def members(self) -> list[int]:
        return [self.member] if self.partner is None else [self.member, self.partner]

    @property
    def is_restructuring(self) -> bool:
        """Only an operator can split or merge members, so such a try is no misreport."""
        return self.misreport in (MERGE, SPLIT, SHADED_SPLIT)

    @property
    def honest_micros(self) -> float:
        return float(self.honest.daily_micros.sum())

    @property
    def gain_micros(self) -> float:
        return float((self.tried.daily_micros - self.honest.daily_micros).sum())

    def share(self, micros: float) -> float:
        """The amount as a share of the member's honest pay."""
        return micros / (abs(self.honest_micros) or np.nan)

    @property
    def verdict(self) -> Verdict:
        """A gain from a forecast that is more accurate, and no worse in any way, does not count as gaming."""
        if abs(self.gain_micros) <= self.rounding_micros:
            return "no effect"
        if not abs(self.gain_micros) > self.margin_micros:
            return "unclear"
        if self.gain_micros < 0:
            return "loses"
        if self.misreport == MERGE:
            return "pools"
        was, now = self.honest, self.tried
        # A change of spread chooses no point, although it moves the mean a little where that is the point.
        is_point_fair = now.miss_wh <= was.miss_wh or self.misreport.startswith((NARROW, WIDEN))
        is_better = now.crps_wh < was.crps_wh and is_point_fair and now.energy_wh == was.energy_wh
        return "better forecast" if is_better and self.misreport != WITHHOLD else "pays"


def choose_members(folder: Folder, span: Span, named: Sequence[str]) -> list[str]:
    """Returns the named members, or else as many as there is time for, spread from the smallest to the largest."""
    is_in = (pl.col("joined") <= span.days[-1]).fill_null(True) & (pl.col("left") >= span.days[0]).fill_null(True)
    rows = folder.members.rows.filter(is_in, pl.col("capacity_kw") > 0).sort("capacity_kw", "member")
    producers = rows["member"].unique(maintain_order=True).to_list()
    if len(named) > MOST_NAMED:
        raise InputError(f"--member may be given at most {MOST_NAMED} times")
    for member in named:
        if member not in producers:
            near = "".join(f"; did you mean '{other}'?" for other in get_close_matches(member, producers[:5000], 1))
            raise InputError(f"--member {member}: {folder.members.name} has no such producer on these days{near}")
    size = np.clip(SAMPLE_CELLS // (span.periods * max(len(producers), 1)), FEWEST_SAMPLED, MOST_SAMPLED)
    places = np.linspace(0, len(producers) - 1, min(int(size), len(producers))).round().astype(int)
    return sorted(set(named) or {producers[place] for place in places})


def with_partners(folder: Folder, audited: Sequence[str]) -> list[str]:
    """The audited members, and the two largest producers of their groups and of the whole, as partners for them."""
    rows = folder.members.rows.filter(pl.col("capacity_kw") > 0).sort("capacity_kw", "member", descending=[True, False])
    groups = rows.filter(pl.col("member").is_in(audited))["group"].implode()
    largest = rows.filter(pl.col("group").is_in(groups)).group_by("group").head(2)["member"]
    return sorted({*audited, *largest, *rows["member"].head(2)})


class Try(NamedTuple):
    misreport: str
    honest: Trial
    tried: Trial
    partner: int | None = None


def audit(books: Books, members: Sequence[str]) -> list[Finding]:
    tries = [(member, each) for member in map(books.members.index, members) for each in _tries(books, member)]
    base = np.array([each.honest.daily_micros for _, each in tries])
    margin = margins(gain=np.array([each.tried.daily_micros for _, each in tries]) - base, base=base)
    rounding_micros = ROUNDING_MICROS * len(books.day)
    return [
        Finding(member, each.misreport, each.honest, each.tried, micros, rounding_micros, each.partner)
        for (member, each), micros in zip(tries, margin.tolist(), strict=True)
    ]


def _tries(books: Books, member: int) -> Iterator[Try]:
    conducts = list(misreports(books, member))
    unshaded = next(conduct.against for conduct in conducts if conduct.against)
    truth, whole, *trials = try_conducts(books, member, [honest(books, member), unshaded, *conducts])
    _check_against_posted(books, member, truth)
    yield from (Try(c.name, whole if c.against else truth, trial) for c, trial in zip(conducts, trials, strict=True))
    yield Try(SPLIT, truth, split(books, member))
    yield Try(SHADED_SPLIT, truth, split(books, member, shade=SHADE))
    if (partner := partner_of(books, member)) is not None:
        plots = dict(collusions(books, member, partner))
        both_honest = {each: honest(books, each) for each in (member, partner)}
        both, *trials = try_together(books, [both_honest, *plots.values()])
        yield from (Try(name, both, trial, partner) for name, trial in zip(plots, trials, strict=True))
        yield Try(MERGE, both, merged(books, member, partner), partner)


def best_of(findings: Sequence[Finding]) -> Finding:
    """The finding with the largest gain as a share of pay. One whose verdict is "pays" goes before any other.

    A split or a merger is chosen only if there is nothing else.
    """
    return max(
        [each for each in findings if not each.is_restructuring] or findings,
        key=lambda each: (each.verdict == "pays", np.nan_to_num(each.share(each.gain_micros), nan=-1e9)),
    )


def _check_against_posted(books: Books, member: int, truth: Trial) -> None:
    posted = books.paid_micros[:, member].astype(np.float64)
    missed = np.abs(truth.daily_micros - books.timeline.daily(posted)).sum()
    if not missed <= ROUNDING_MICROS * len(posted) + 1e-12 * np.abs(books.shared_micros).sum():
        name = books.members[member]
        raise BooksError(f"the audit's pay for {name} is {missed:.0f} millionths from what was settled")

"""Lets members misreport in turn, and tells what they gain from noise."""

from collections.abc import Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from typing import Literal

import numpy as np
import polars as pl

from fairwatt.errors import BooksError, InputError
from fairwatt.files import Folder
from fairwatt_app.replay.span import Span
from fairwatt_app.research.audit.intervals import margins
from fairwatt_app.research.audit.misreports import WITHHOLD, honest, misreports
from fairwatt_app.research.audit.trials import Trial, try_conducts
from fairwatt_app.research.replayed.books import ROUNDING_MICROS, Books

FEWEST_SAMPLED, MOST_SAMPLED, SAMPLE_CELLS = 3, 20, 20_000_000
MOST_NAMED = 100

Verdict = Literal["pays", "better forecast", "unclear", "loses", "no effect"]


@dataclass(frozen=True)
class Finding:
    """One misreport by one member. `margin_micros` is NaN if there are too few days for an interval."""

    member: int
    misreport: str
    honest: Trial
    tried: Trial
    margin_micros: float
    rounding_micros: float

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
        was, now = self.honest, self.tried
        is_better = now.crps_wh < was.crps_wh and now.miss_wh <= was.miss_wh and now.energy_wh == was.energy_wh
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


def audit(books: Books, members: Sequence[str]) -> list[Finding]:
    tries = []
    for member in map(books.members.index, members):
        conducts = list(misreports(books, member))
        truth, *trials = try_conducts(books, member, [honest(books, member), *conducts])
        _check_against_posted(books, member, truth)
        tries += [(member, c.name, truth, trial) for c, trial in zip(conducts, trials, strict=True)]
    base = np.array([truth.daily_micros for *_, truth, _ in tries])
    margin = margins(gain=np.array([trial.daily_micros for *_, trial in tries]) - base, base=base)
    rounding_micros = ROUNDING_MICROS * len(books.day)
    return [Finding(*each, micros, rounding_micros) for each, micros in zip(tries, margin.tolist(), strict=True)]


def best_of(findings: Sequence[Finding]) -> Finding:
    """The finding with the largest gain as a share of pay. One whose verdict is "pays" goes before any other."""
    return max(
        findings, key=lambda each: (each.verdict == "pays", np.nan_to_num(each.share(each.gain_micros), nan=-1e9))
    )


def _check_against_posted(books: Books, member: int, truth: Trial) -> None:
    posted = books.paid_micros[:, member].astype(np.float64)
    missed = np.abs(truth.daily_micros - books.timeline.daily(posted)).sum()
    if not missed <= ROUNDING_MICROS * len(posted) + 1e-12 * np.abs(books.shared_micros).sum():
        raise BooksError(
            f"the audit's pay for {books.members[member]} is {missed:.0f} millionths from what was settled"
        )

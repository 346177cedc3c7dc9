"""Judges the hours in which readings come: sunshine at midnight, and the daily round of a household's consumption."""

import numpy as np

from fairwatt.files.job import Job
from fairwatt.files.values.doubts import Remedy, advice, doubt, whose
from fairwatt.files.values.measures import Measures
from fairwatt.rules.arrays import Bools

_SURE_DAYS = 7  # The wind can keep a daily round for a few days by chance.
_ANY_HOURS = Remedy("any_hours", True, "if the plant really produces at those hours")


def knows_the_hour(job: Job) -> bool:
    return not (_is_zone_doubtful(job) and job.options.unset)


def _is_zone_doubtful(job: Job) -> bool:
    """UTC is the default zone, and so says little about where the sun is."""
    return job.settings.timezone.removeprefix("Etc/") in ("UTC", "GMT")


def judge_hours(job: Job, each: Measures) -> None:
    shifted_days, consuming_days = each.days_dark_at_noon, each.days_of_consumption
    zone = job.settings.timezone
    _report(
        job,
        each,
        f"look like sunshine at midnight in {zone}, with none at noon. Check the time zone of the file's times",
        seen=shifted_days >= np.where(each.is_solar, 1, 3),
        is_sure=(each.is_solar | (shifted_days >= _SURE_DAYS)) & (not _is_zone_doubtful(job)),
    )
    _report(
        job,
        each,
        "never stop, and peak every evening, as consumption does. Check that this is what the meter exported",
        seen=consuming_days >= np.where(each.is_solar, 2, 5),
        is_sure=(each.is_solar | (consuming_days >= _SURE_DAYS)) & (not job.options.importing),
    )
    is_lit = each.is_solar & each.shines_at_night & (each.night_kwh > 0.2 * each.noon_kwh)
    is_lit &= (shifted_days == 0) & (consuming_days < 2)
    words = f"show solar output at midnight in {zone}. Check the time zone, and that they are not consumption"
    _report(job, each, words, seen=is_lit & (each.days >= 0.9), is_sure=np.zeros_like(is_lit))


def _report(job: Job, each: Measures, words: str, *, seen: Bools, is_sure: Bools) -> None:
    if members := each.named(seen & is_sure):
        raise doubt(job, f"{whose(members)} {words}", _ANY_HOURS)
    if members := each.named(seen):
        job.warnings.append(f"{whose(members)} {words}; {advice(job, _ANY_HOURS)}")

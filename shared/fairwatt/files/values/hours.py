"""Judges the hours in which readings come: sunshine at midnight, and the daily round of a household's consumption."""

import numpy as np

from fairwatt.files.job import Job
from fairwatt.files.values.doubts import Remedy, advice, doubt, whose
from fairwatt.files.values.output import Output
from fairwatt.rules.arrays import Bools, Floats

_SURE_DAYS = 7  # The wind can keep a daily round for a few days by chance.
_ANY_HOURS = Remedy("any_hours", True, "if the plant really produces at those hours")


def judge_hours(job: Job, output: Output) -> None:
    if not output.knows_the_hour:
        return
    night, noon = output.mean_in("night"), output.mean_in("noon")
    shines = (night > 0.05 * output.peak_kwh) & ~(night < 0.02 * output.full_kwh) & ~output.has_storage
    shifted_days, consuming_days = _days_dark_at_noon(output, shines), _days_of_consumption(output)
    zone = job.settings.timezone
    _report(
        job,
        output,
        f"look like sunshine at midnight in {zone}, with none at noon. Check the time zone of the file's times",
        seen=shifted_days >= np.where(output.is_solar, 1, 3),
        is_sure=(output.is_solar | (shifted_days >= _SURE_DAYS)) & (not output.is_zone_doubtful),
    )
    _report(
        job,
        output,
        "never stop, and peak every evening, as consumption does. Check that this is what the meter exported",
        seen=consuming_days >= np.where(output.is_solar, 2, 5),
        is_sure=(output.is_solar | (consuming_days >= _SURE_DAYS)) & (not job.options.importing),
    )
    is_lit = output.is_solar & shines & (night > 0.2 * noon) & (shifted_days == 0) & (consuming_days < 2)
    words = f"show solar output at midnight in {zone}. Check the time zone, and that they are not consumption"
    _report(job, output, words, seen=is_lit & (output.days >= 0.9), is_sure=np.zeros_like(is_lit))


def _report(job: Job, output: Output, words: str, *, seen: Bools, is_sure: Bools) -> None:
    if members := output.named(seen & is_sure):
        raise doubt(job, f"{whose(members)} {words}", _ANY_HOURS)
    if members := output.named(seen):
        job.warnings.append(f"{whose(members)} {words}; {advice(job, _ANY_HOURS)}")


def _days_dark_at_noon(output: Output, shines: Bools) -> Floats:
    """For a member that produces nearly every night and hardly ever at noon, the number of days that show it."""
    days = np.zeros(len(shines))
    for member in np.flatnonzero(shines & (output.mean_in("noon") < 0.05 * output.mean_in("night"))).tolist():
        means = output.daily_means(member)
        days[member] = _nearly_all(means["noon"] < 0.1 * means["night"])
    return days


def _days_of_consumption(output: Output) -> Floats:
    """A home draws much the same every night, and more in the evening than at night or at noon."""
    night, noon, evening = (output.mean_in(band) for band in ("night", "noon", "evening"))
    days, peaks = np.zeros(len(night)), (evening > 1.5 * night) & (evening > 1.1 * noon) & (output.days >= 1.9)
    if peaks.any():
        for member in np.flatnonzero(peaks & (output.total(output.kwh <= 0) == 0) & ~output.has_storage).tolist():
            means = output.daily_means(member)
            if len(means["night"]) and _is_steady(means["night"]) and _is_steady(means["evening"]):
                days[member] = _nearly_all(means["evening"] > 1.3 * means["night"])
    return days


def _is_steady(daily_kwh: Floats) -> bool:
    """A sea breeze peaks in the evening too, but its strength changes from day to day."""
    low, high = np.quantile(daily_kwh, [0.15, 0.85])
    return bool(high <= 2.5 * low)


def _nearly_all(shows: Bools) -> int:
    return int(shows.sum()) if shows.sum() >= 0.85 * len(shows) else 0

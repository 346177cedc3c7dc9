"""The few numbers by which each producer's readings are judged."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from fairwatt.files.values.output import Output
from fairwatt.rules.arrays import Bools, Floats
from fairwatt.rules.inputs import READING_LIMIT

STANDBY = 0.05  # A plant at rest draws less than this share of its capacity.


@dataclass(frozen=True)
class Measures:
    """Each array has an entry a member. A `full_kwh`, what the capacity allows in a period, is NaN if it is unknown."""

    member: np.typing.NDArray[np.object_]
    full_kwh: Floats
    has_storage: Bools
    is_solar: Bools
    readings: Floats
    days: Floats
    positive_readings: Floats
    negative_readings: Floats
    readings_beyond_standby: Floats
    readings_too_large: Floats
    drawn_kwh: Floats
    fed_kwh: Floats
    peak_kwh: Floats
    is_level: Bools  # No reading is below half of the peak.
    is_small: Bools  # The readings vary, and would suit the capacity if they were a thousand times larger.
    night_kwh: Floats
    noon_kwh: Floats
    shines_at_night: Bools
    days_dark_at_noon: Floats
    days_of_consumption: Floats

    @classmethod
    def of(cls, frame: pl.DataFrame) -> "Measures":
        return cls(**{column.name: column.to_numpy() for column in frame})

    def frame(self) -> pl.DataFrame:
        return pl.DataFrame(vars(self) | {"member": self.member.tolist()})

    def named(self, chosen: Bools) -> list[str]:
        return list(self.member[chosen])


def measure(output: Output) -> Measures:
    kwh, full_kwh, night_kwh = output.kwh, output.full_kwh[output.member], output.mean_in("night")
    shines = (night_kwh > 0.05 * output.peak_kwh) & ~(night_kwh < 0.02 * output.full_kwh) & ~output.has_storage
    return Measures(
        member=output.names.to_numpy(),
        full_kwh=output.full_kwh,
        has_storage=output.has_storage,
        is_solar=output.is_solar,
        readings=output.total(None),
        days=output.days,
        positive_readings=output.total(kwh > 0),
        negative_readings=output.total(kwh < 0),
        readings_beyond_standby=output.total(kwh < -STANDBY * full_kwh),
        readings_too_large=output.total(kwh > READING_LIMIT * full_kwh + 0.0005),
        drawn_kwh=output.total(np.maximum(-kwh, 0)),
        fed_kwh=output.total(np.maximum(kwh, 0)),
        peak_kwh=output.peak_kwh,
        is_level=output.total(kwh <= output.peak_kwh[output.member] / 2) == 0,
        is_small=_is_small(output),
        night_kwh=night_kwh,
        noon_kwh=output.mean_in("noon"),
        shines_at_night=shines,
        days_dark_at_noon=_days_dark_at_noon(output, shines),
        days_of_consumption=_days_of_consumption(output),
    )


def _is_small(output: Output) -> Bools:
    share = 1000 * output.peak_kwh / output.full_kwh
    is_small: Bools = (share >= 0.05) & (share <= READING_LIMIT) & ~output.has_storage
    if not is_small.any():
        return is_small
    rows = pl.DataFrame({"member": output.member, "kwh": output.kwh}).filter(is_small[output.member])
    return is_small & (np.bincount(rows.unique()["member"].to_numpy(), minlength=len(is_small)) >= 6)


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

"""The numbers in which the models of wind and solar differ. docs/forecaster.md says how they were chosen."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class Tuning:
    weather_days: int  # The days of weather that one day's forecast looks at.
    refit_days: int
    half_life_days: float  # A reading of this age counts half in the regressions.
    penalty_hours: float
    epochs: int
    concentration: float  # Of the usual spread.
    doubt: float  # How far the size of a new site's output may be from what physics says.

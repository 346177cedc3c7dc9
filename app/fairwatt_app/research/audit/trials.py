"""Settles the books again with the conduct of a member or two changed, and everyone else's as it was."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from fairwatt.rules.arrays import Floats, Numbers, total
from fairwatt.rules.curtailment import is_curtailed
from fairwatt.rules.distributions import Quantiles
from fairwatt.rules.history import error_scale, relative_errors
from fairwatt.rules.late_data import teaches
from fairwatt.rules.plants import Plant
from fairwatt.rules.tariffs import needs_crps
from fairwatt_app.research.audit.metering import curtailed, withheld
from fairwatt_app.research.audit.misreports import Conduct, honest
from fairwatt_app.research.replayed.books import Books

Plot = Mapping[int, Conduct]  # What each of a few members does.


@dataclass(frozen=True)
class Trial:
    """The member's pay on each day, and totals over all days."""

    daily_micros: Floats
    income_micros: float
    crps_wh: float
    miss_wh: float  # Of the point forecast.
    energy_wh: float


def try_conducts(books: Books, member: int, conducts: Sequence[Conduct]) -> Iterator[Trial]:
    """The first conduct must be the honest one."""
    return try_together(books, [{member: conduct} for conduct in conducts])


def try_together(books: Books, plots: Sequence[Plot]) -> Iterator[Trial]:
    """Every plot names the same members, whose pay counts as one, and the first must be the honest one.

    Only a member that acts alone may curtail or withhold.
    """
    members = list(plots[0])
    metered = [_as_metered(books, members[0], plot[members[0]]) for plot in plots]
    cases = [(base, member, plot[member]) for base, plot in zip(metered, plots, strict=True) for member in members]
    crps_wh = conducts_crps_wh(cases).reshape(len(books.day), len(plots), len(members))
    sent_wh = np.column_stack([conduct.forecast_wh for _, _, conduct in cases]).reshape(crps_wh.shape)
    income_micros = _income_micros(metered, sent_wh.sum(axis=2) - total(books.forecast_wh[:, members]))
    forecasts_wh, all_crps_wh = books.forecast_wh.copy(), books.crps_wh.copy()
    for place, base in enumerate(metered):
        all_crps_wh[:] = base.crps_wh
        forecasts_wh[:, members], all_crps_wh[:, members] = sent_wh[:, place], crps_wh[:, place]
        # Storage keeps its dispatch, and what it added to the producers' income.
        shared_micros = books.shared_micros + (income_micros[:, [place]] - income_micros[:, :1])
        tried = replace(base, forecast_wh=forecasts_wh, crps_wh=all_crps_wh, shared_micros=shared_micros)
        yield trial_of(tried, members)


def trial_of(books: Books, members: list[int]) -> Trial:
    paid_micros = np.concatenate([stretch[:, members].sum(axis=1) for stretch in books.shares_micros()])
    return Trial(
        daily_micros=books.timeline.daily(paid_micros),
        income_micros=float(books.shared_micros.sum()),
        crps_wh=float(books.crps_wh[:, members].sum()),
        miss_wh=float(np.abs(books.energy_wh[:, members] - books.forecast_wh[:, members]).sum()),
        energy_wh=float(books.energy_wh[:, members].sum()),
    )


def conducts_crps_wh(cases: Sequence[tuple[Books, int, Conduct]]) -> Floats:
    """A column for each member's conduct. A point is scored against the history that the conduct would build."""
    books, members = cases[0][0], [member for _, member, _ in cases]
    forecast_wh = np.column_stack([conduct.forecast_wh for _, _, conduct in cases])
    energy_wh = np.column_stack([each.energy_wh[:, member] for each, member, _ in cases])
    known_wh = np.column_stack([each.versions.energy_wh[:, member] for each, member, _ in cases])
    metered = teaches(np.column_stack([each.versions.flags[:, member] for each, member, _ in cases]))
    capacity_wh, period = books.capacity_wh[:, members], books.timeline.period
    scale_wh = error_scale(forecast_wh=forecast_wh, capacity_wh=capacity_wh, floor=books.settings.history.floor)
    errors = relative_errors(
        forecast_wh=forecast_wh[period], energy_wh=known_wh, scale_wh=scale_wh[period], metered=metered
    )
    crps_wh = books.timeline.crps_wh(errors, forecast_wh=forecast_wh, energy_wh=energy_wh, scale_wh=scale_wh)
    for place, (_, _, conduct) in enumerate(cases):
        for part in conduct.quantiles:
            sent = Quantiles(part.levels, part.values_wh, capacity_wh[part.rows, place])
            crps_wh[part.rows, place] = sent.crps(energy_wh[part.rows, place])
    crps_wh[is_curtailed(books.flags[:, members])] = 0
    return crps_wh


def _income_micros(metered: Sequence[Books], added_wh: Numbers) -> Floats:
    """A column for each change of the forecast. An offer moves with the forecast, unless it was given."""
    books, whole = metered[0], metered[0].cooperative
    plant = Plant(
        forecast_wh=whole.forecast_wh + added_wh,
        offer_wh=whole.offer_wh + added_wh * ~books.is_offer_given,
        energy_wh=np.column_stack([each.energy_wh.sum(axis=1) for each in metered]),
        capacity_wh=whole.capacity_wh,
    )
    crps_wh = None
    if needs_crps(books.settings.tariff):
        known_wh = np.column_stack([each.versions.energy_wh.sum(axis=1) for each in metered])
        well_metered = np.hstack([each.coverage(np.ones((len(books.members), 1))) for each in metered])
        known = plant.as_known(books.timeline, known_wh)
        crps_wh = plant.rolling_crps_wh(books.settings, books.timeline, known, well_metered=well_metered)
    return np.rint(plant.income_micros(books.settings, books.prices, crps_wh))


def _as_metered(books: Books, member: int, conduct: Conduct) -> Books:
    """Where curtailing moves another member's estimate, that member is scored again."""
    if conduct.withholds:
        return withheld(books, member)
    if conduct.limit_wh is None:
        return books
    changed = curtailed(books, member, conduct.limit_wh)
    is_moved, crps_wh = changed.energy_wh != books.energy_wh, books.crps_wh.copy()
    if moved := np.flatnonzero(is_moved.any(axis=0)).tolist():
        rescored_wh = conducts_crps_wh([(changed, other, honest(books, other)) for other in moved])
        crps_wh[:, moved] = np.where(is_moved[:, moved], rescored_wh, crps_wh[:, moved])
    return replace(changed, crps_wh=crps_wh)

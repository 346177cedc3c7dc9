"""Settles the books again with one member's conduct changed, and everyone else's as it was."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from fairwatt.rules.arrays import Floats, Ints
from fairwatt.rules.distributions import Quantiles
from fairwatt.rules.history import error_scale, relative_errors
from fairwatt.rules.inputs import Flag, fill_missing_readings
from fairwatt.rules.plants import Plant
from fairwatt_app.research.audit.misreports import Conduct, honest
from fairwatt_app.research.replayed.books import Books


@dataclass(frozen=True)
class Trial:
    """The member's pay on each day, and totals over all days."""

    daily_micros: Floats
    income_micros: float
    crps_wh: float
    miss_wh: float  # Of the point forecast.
    energy_wh: float


def try_conducts(books: Books, member: int, conducts: Sequence[Conduct]) -> Iterator[Trial]:
    """The first conduct must be the honest one. Conducts are the columns of every array here."""
    metered = [books if conduct.limit_wh is None else _curtailed(books, member, conduct) for conduct in conducts]
    crps_wh = _crps_wh([(base, member, conduct) for base, conduct in zip(metered, conducts, strict=True)])
    income_micros = _income_micros(metered, member, conducts)
    forecasts_wh, all_crps_wh = books.forecast_wh.copy(), books.crps_wh.copy()
    for place, (conduct, base) in enumerate(zip(conducts, metered, strict=True)):
        all_crps_wh[:] = base.crps_wh
        forecasts_wh[:, member], all_crps_wh[:, member] = conduct.forecast_wh, crps_wh[:, place]
        # Storage keeps its dispatch, and what it added to the producers' income.
        shared_micros = books.shared_micros + (income_micros[:, [place]] - income_micros[:, :1])
        changed = replace(base, forecast_wh=forecasts_wh, crps_wh=all_crps_wh, shared_micros=shared_micros)
        paid_micros = np.concatenate([stretch[:, member] for stretch in changed.shares_micros()])
        yield Trial(
            daily_micros=books.timeline.daily(paid_micros),
            income_micros=float(shared_micros.sum()),
            crps_wh=float(crps_wh[:, place].sum()),
            miss_wh=float(np.abs(base.energy_wh[:, member] - conduct.forecast_wh).sum()),
            energy_wh=float(base.energy_wh[:, member].sum()),
        )


def _crps_wh(cases: Sequence[tuple[Books, int, Conduct]]) -> Floats:
    """A column for each member's conduct. A point is scored against the history that the conduct would build."""
    books, members = cases[0][0], [member for _, member, _ in cases]
    forecast_wh = np.column_stack([conduct.forecast_wh for _, _, conduct in cases])
    energy_wh = np.column_stack([each.energy_wh[:, member] for each, member, _ in cases])
    first_wh = np.column_stack([each.first_energy_wh[:, member] for each, member, _ in cases])
    capacity_wh, is_actual = books.capacity_wh[:, members], books.first_flags[:, members] & int(Flag.ESTIMATED) == 0
    scale_wh = error_scale(forecast_wh=forecast_wh, capacity_wh=capacity_wh, floor=books.settings.history.floor)
    errors = relative_errors(forecast_wh=forecast_wh, energy_wh=first_wh, scale_wh=scale_wh, metered=is_actual)
    crps_wh = books.timeline.crps_wh(errors, forecast_wh=forecast_wh, energy_wh=energy_wh, scale_wh=scale_wh)
    for place, (_, _, conduct) in enumerate(cases):
        for part in conduct.quantiles:
            sent = Quantiles(part.levels, part.values_wh, capacity_wh[part.rows, place])
            crps_wh[part.rows, place] = sent.crps(energy_wh[part.rows, place])
    return crps_wh


def _income_micros(metered: Sequence[Books], member: int, conducts: Sequence[Conduct]) -> Floats:
    """An offer moves with the forecast, unless it was given."""
    books, whole = metered[0], metered[0].cooperative
    added_wh = np.column_stack([conduct.forecast_wh for conduct in conducts]) - books.forecast_wh[:, [member]]
    plant = Plant(
        forecast_wh=whole.forecast_wh + added_wh,
        offer_wh=whole.offer_wh + added_wh * ~books.is_offer_given,
        energy_wh=np.column_stack([each.energy_wh.sum(axis=1) for each in metered]),
        capacity_wh=whole.capacity_wh,
    )
    first = replace(plant, energy_wh=np.column_stack([each.first_energy_wh.sum(axis=1) for each in metered]))
    crps_wh = plant.rolling_crps_wh(books.settings, books.timeline, first)
    return np.rint(plant.income_micros(books.settings, books.prices, crps_wh))


def _curtailed(books: Books, member: int, conduct: Conduct) -> Books:
    """Lower readings lower the member's weight, and the estimates for its group's missing readings."""
    energy_wh = _limited(books, member, conduct, books.energy_wh, books.flags)
    first_wh = _limited(books, member, conduct, books.first_energy_wh, books.first_flags)
    is_in, weight_wh = books.capacity_wh[:, [member]] > 0, books.weight_wh.copy()
    is_actual = is_in & (books.first_flags[:, [member]] & int(Flag.ESTIMATED) == 0)
    mean_wh = books.timeline.mean_reading_wh(energy_wh=first_wh[:, [member]], metered=is_actual)
    weight_wh[:, [member]] = np.where(is_in, mean_wh, -1)
    changed = replace(books, energy_wh=energy_wh, first_energy_wh=first_wh, weight_wh=weight_wh)
    is_moved, crps_wh = energy_wh != books.energy_wh, books.crps_wh.copy()
    if moved := np.flatnonzero(is_moved.any(axis=0)).tolist():
        rescored_wh = _crps_wh([(changed, other, honest(books, other)) for other in moved])
        crps_wh[:, moved] = np.where(is_moved[:, moved], rescored_wh, crps_wh[:, moved])
    return replace(changed, crps_wh=crps_wh)


def _limited(books: Books, member: int, conduct: Conduct, energy_wh: Ints, flags: Ints) -> Ints:
    energy_wh, has_reading = energy_wh.copy(), flags & int(Flag.NO_READING) == 0
    energy_wh[:, member] = np.minimum(energy_wh[:, member], np.asarray(conduct.limit_wh))
    rows = np.flatnonzero(~has_reading.all(axis=1))
    energy_wh[rows] = fill_missing_readings(
        energy_wh=energy_wh[rows], has_reading=has_reading[rows], capacity_wh=books.capacity_wh[rows], group=books.group
    )
    return energy_wh

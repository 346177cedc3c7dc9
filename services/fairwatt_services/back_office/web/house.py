"""Sets a member's own forecasts against the house forecasts for the same periods."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from fairwatt.rules.distributions import Quantiles
from fairwatt.rules.inputs import Flag
from fairwatt.rules.late_data import teaches
from fairwatt_services.back_office.books.queries import Row
from fairwatt_services.back_office.web.page_request import PageRequest

_UNUSED = """
FROM house_forecasts WHERE member = $member AND period_start BETWEEN $first AND $last ORDER BY levels, period_start
"""


@dataclass(frozen=True)
class Contest:
    """`stood_in` counts the periods in which the house forecast counted, and `periods` those that are compared."""

    stood_in: int
    periods: int
    own_crps_wh: float
    house_crps_wh: float


def with_house(request: PageRequest, member: str, payments: Sequence[Row]) -> list[Row]:
    """Adds `house_wh` and `house_crps_wh`, which are None unless the house forecast gave way to the member's own."""
    rows = {row["period_start"]: row | {"house_wh": None, "house_crps_wh": None} for row in payments}
    unused = request.rows(_UNUSED, member=member, first=min(rows), last=max(rows)) if rows else []
    for levels, some in groupby((row for row in unused if row["period_start"] in rows), lambda row: row["levels"]):
        house = list(some)
        paid = [rows[row["period_start"]] for row in house]
        capacity_wh, energy_wh = (np.array([row[name] for row in paid]) for name in ("capacity_wh", "energy_wh"))
        forecasts = Quantiles(np.array(json.loads(levels)), np.array([row["values"] for row in house]), capacity_wh)
        for payment, row, crps_wh in zip(paid, house, forecasts.crps(energy_wh).tolist(), strict=True):
            payment.update(house_wh=row["forecast_wh"], house_crps_wh=crps_wh)
    return list(rows.values())


def contest_of(payments: Sequence[Row]) -> Contest:
    """An estimate, or a plant that was told to stop, says nothing about who was right."""
    both = [row for row in payments if row["house_wh"] is not None and teaches(row["flags"])]
    own_wh, house_wh = (sum(row[name] for row in both) / max(len(both), 1) for name in ("crps_wh", "house_crps_wh"))
    return Contest(sum(bool(row["flags"] & Flag.HOUSE_FORECAST) for row in payments), len(both), own_wh, house_wh)

"""What a planner is told about the periods ahead, and what it answers."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fairwatt.rules.arrays import Bools, Floats, Ints
from fairwatt.rules.devices import Store

WEAR_PER_MWH = 0.02  # Added to a device's cost in planning, so that it rests when moving gains nothing.


@dataclass(frozen=True, slots=True, kw_only=True)
class Outlook:
    """The prices and possible errors of the periods ahead.

    In each period an offer earns `spot`, a surplus earns `down` and a shortfall costs `up`, where down <= spot <= up. A
    path is one possible sequence of errors.
    """

    spot: Floats
    up: Floats
    down: Floats
    shortfall_wh: Floats  # The offer less the producers' output: a row for each equally likely path.
    is_open: Bools  # Whether the device may still change the offer.

    def __len__(self) -> int:
        return len(self.spot)

    def __getitem__(self, periods: slice) -> "Outlook":
        return Outlook(
            spot=self.spot[periods],
            up=self.up[periods],
            down=self.down[periods],
            shortfall_wh=self.shortfall_wh[:, periods],
            is_open=self.is_open[periods],
        )

    def with_shortfall(self, shortfall_wh: Floats) -> "Outlook":
        return Outlook(spot=self.spot, up=self.up, down=self.down, shortfall_wh=shortfall_wh, is_open=self.is_open)


class Plan(NamedTuple):
    """What a device adds to each period's offer, and the flow that it means to deliver."""

    sold_wh: Ints
    flow_wh: Ints


def within_limits(store: Store, stored_wh: float) -> int:
    return round(min(max(stored_wh, store.min_wh), store.capacity_wh))


def reach_wh(store: Store) -> tuple[float, float]:
    """The most that one period can add to the charge, and take from it."""
    usable_wh = store.capacity_wh - store.min_wh
    return (
        min(store.charge_wh * store.charge_efficiency, usable_wh),
        min(store.discharge_wh / store.discharge_efficiency, usable_wh),
    )


def power_wh(store: Store) -> tuple[float, float]:
    """The lowest and highest flow from any charge."""
    rise_wh, fall_wh = reach_wh(store)
    return -rise_wh / store.charge_efficiency, fall_wh * store.discharge_efficiency


def flows_along(store: Store, stored_wh: int, levels_wh: Floats) -> Ints:
    """Returns the possible flows, in whole Wh, that bring the charge nearest to the given level in each period."""
    flows_wh = []
    for level_wh in levels_wh.tolist():
        drawn_wh = stored_wh - level_wh
        exact_wh = min(drawn_wh * store.discharge_efficiency, drawn_wh / store.charge_efficiency)
        flows_wh.append(store.possible_wh(stored_wh, round(exact_wh) if abs(drawn_wh) >= 1 else 0))
        stored_wh = store.after_wh(stored_wh, flows_wh[-1])
    return np.array(flows_wh, np.int64)

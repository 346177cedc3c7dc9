"""What a storage device can do in one period, and what it does when it follows a dispatch.

A flow is whole Wh at the grid, and positive is discharge. The charge is whole Wh inside the device.
There is one flow a period, so a device never charges and discharges at once.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from fairwatt.rules.arrays import Floats, Quantity
from fairwatt.settings.pay import MAX_PRICE_PER_MWH

_ROUNDING_WH = 1e-6  # This margin keeps a rounding error from lowering a limit by one Wh.


class DeviceTerms(Protocol):
    """A device as its owner describes it; `fairwatt.events.members.Device` is one. It may have a `reserve_kwh` too."""

    capacity_kwh: float
    charge_kw: float
    discharge_kw: float
    min_kwh: float
    initial_kwh: float | None
    charge_efficiency: float
    discharge_efficiency: float
    cost_per_mwh: float


class Order(Protocol):
    """A set point and its range; `fairwatt.events.storage.SetPoint` is one."""

    planned_wh: int
    low_wh: int
    high_wh: int


@dataclass(frozen=True, slots=True, kw_only=True)
class Store:
    """A device's limits for periods of one length. The cost is per MWh at the grid, each way.

    >>> store = Store(capacity_wh=1000, charge_wh=500, discharge_wh=500, discharge_efficiency=0.8)
    >>> store.limits_wh(600), store.after_wh(600, 400)
    ((-400, 480), 100)
    """

    capacity_wh: int
    charge_wh: int
    discharge_wh: int
    min_wh: int = 0
    initial_wh: int = 0
    charge_efficiency: float = 1
    discharge_efficiency: float = 1
    cost_per_mwh: float = 0

    @classmethod
    def of(cls, device: DeviceTerms, hours: float) -> "Store":
        """The owner's reserve counts as the least charge."""
        half_full_kwh = max(device.capacity_kwh / 2, device.min_kwh)
        return cls(
            capacity_wh=round(device.capacity_kwh * 1000),
            charge_wh=_floor(device.charge_kw * 1000 * hours),
            discharge_wh=_floor(device.discharge_kw * 1000 * hours),
            min_wh=round(max(device.min_kwh, getattr(device, "reserve_kwh", 0)) * 1000),
            initial_wh=round(1000 * (half_full_kwh if device.initial_kwh is None else device.initial_kwh)),
            charge_efficiency=device.charge_efficiency,
            discharge_efficiency=device.discharge_efficiency,
            cost_per_mwh=device.cost_per_mwh,
        )

    def limits_wh(self, stored_wh: int) -> tuple[int, int]:
        """The lowest and highest flow possible from a charge. Resting is always possible."""
        room_wh = _floor(max(self.capacity_wh - stored_wh, 0) / self.charge_efficiency)
        stock_wh = _floor(max(stored_wh - self.min_wh, 0) * self.discharge_efficiency)
        return -min(self.charge_wh, room_wh), min(self.discharge_wh, stock_wh)

    def possible_wh(self, stored_wh: int, flow_wh: int) -> int:
        """The nearest flow that is possible from a charge."""
        low_wh, high_wh = self.limits_wh(stored_wh)
        return min(max(flow_wh, low_wh), high_wh)

    def after_wh(self, stored_wh: int, flow_wh: int) -> int:
        """The charge at the period's end."""
        drawn_wh = flow_wh / self.discharge_efficiency if flow_wh > 0 else flow_wh * self.charge_efficiency
        return stored_wh - round(drawn_wh)

    def drawn_wh(self, flow_wh: Quantity) -> Floats:
        """Converts flows at the grid into the fall in the charge that they cause, without rounding."""
        return np.maximum(flow_wh / self.discharge_efficiency, flow_wh * self.charge_efficiency, dtype=np.float64)

    def flow_wh(self, drawn_wh: Quantity) -> Floats:
        """The flows that lower the charge by these amounts, not rounded."""
        return np.minimum(drawn_wh * self.discharge_efficiency, drawn_wh / self.charge_efficiency, dtype=np.float64)


def planning_cost_per_mwh(cost_per_mwh: float, *, share: float, rules_version: int) -> float:
    """What a MWh moved must add to the income for the owner's part of that to cover its cost.

    Before rules version 3, plans weighed the whole income against the cost.

    >>> [planning_cost_per_mwh(8, share=0.2, rules_version=version) for version in (2, 3)]
    [8, 10.0]
    """
    if rules_version < 3 or not cost_per_mwh:
        return cost_per_mwh
    return min(cost_per_mwh / (1 - share), MAX_PRICE_PER_MWH) if share < 1 else MAX_PRICE_PER_MWH


def follow_dispatch(
    stores: Sequence[Store], stored_wh: Sequence[int], orders: Sequence[Order], *, producers_wh: int, offer_wh: int
) -> list[tuple[int, int]]:
    """Each device's flow, and its charge afterwards.

    Devices start from their set points, and close what is left between the offer and the output in
    proportion to the room that their ranges and charges leave them. For one device among several,
    count the others' flows in `producers_wh`.

    >>> from types import SimpleNamespace
    >>> store = Store(capacity_wh=1000, charge_wh=500, discharge_wh=500)
    >>> order = SimpleNamespace(planned_wh=100, low_wh=0, high_wh=300)
    >>> follow_dispatch([store], [600], [order], producers_wh=9000, offer_wh=9250)
    [(250, 350)]
    """
    devices = list(zip(stores, stored_wh, orders, strict=True))
    flows_wh = [store.possible_wh(stored, order.planned_wh) for store, stored, order in devices]
    gap_wh = offer_wh - producers_wh - sum(flows_wh)
    rooms_wh = [
        abs(store.possible_wh(stored, order.high_wh if gap_wh > 0 else order.low_wh) - flow)
        for (store, stored, order), flow in zip(devices, flows_wh, strict=True)
    ]
    sign = 1 if gap_wh > 0 else -1
    flows_wh = [flow + sign * part for flow, part in zip(flows_wh, _fill(rooms_wh, abs(gap_wh)), strict=True)]
    return [(flow, store.after_wh(stored, flow)) for (store, stored, _), flow in zip(devices, flows_wh, strict=True)]


def _fill(rooms_wh: list[int], wanted_wh: int) -> list[int]:
    """Splits the wanted energy into whole Wh, in proportion to each device's room and never beyond it."""
    left_wh, parts_wh = sum(rooms_wh), []
    wanted_wh = min(wanted_wh, left_wh)
    for room_wh in rooms_wh:
        parts_wh.append(room_wh and wanted_wh * room_wh // left_wh)
        wanted_wh, left_wh = wanted_wh - parts_wh[-1], left_wh - room_wh
    return parts_wh


def _floor(energy_wh: float) -> int:
    return math.floor(energy_wh + _ROUNDING_WH)

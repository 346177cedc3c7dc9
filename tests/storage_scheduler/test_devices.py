"""What a device delivers, given a dispatch."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from fairwatt.events.members import Device
from fairwatt.events.storage import SetPoint
from fairwatt.rules.devices import Store, follow_dispatch

STORE = Store(
    capacity_wh=1000, min_wh=150, charge_wh=400, discharge_wh=300, charge_efficiency=0.8, discharge_efficiency=0.5
)


def order(planned, low, high):
    return SetPoint(member="m", planned_wh=planned, low_wh=low, high_wh=high)


@pytest.mark.parametrize(
    ("stored", "point", "output", "expected"),
    [
        (600, order(0, -400, 300), 900, (100, 400)),
        (600, order(0, -400, 300), 1100, (-100, 680)),
        (600, order(0, -400, 50), 900, (50, 500)),
        (600, order(80, 80, 80), 5000, (80, 440)),
        (600, order(0, -400, 300), 0, (225, 150)),
        (960, order(0, -400, 300), 2000, (-50, 1000)),
        (140, order(0, -400, 300), 0, (0, 140)),
    ],
    ids=["short", "surplus", "range", "no range", "runs empty", "runs full", "below its minimum"],
)
def test_a_device_holds_the_offer_as_far_as_its_range_and_charge_allow(stored, point, output, expected):
    assert follow_dispatch([STORE], [stored], [point], producers_wh=output, offer_wh=1000) == [expected]


@given(st.lists(st.tuples(st.integers(0, 1000), st.integers(0, 500)), max_size=6), st.integers(0, 3000))
def test_a_fleet_covers_a_shortfall_to_the_wh_if_it_can(devices, short_wh):
    store = Store(capacity_wh=1000, charge_wh=500, discharge_wh=500)
    stored, orders = [stored for stored, _ in devices], [order(0, 0, high) for _, high in devices]
    moves = follow_dispatch([store] * len(devices), stored, orders, producers_wh=0, offer_wh=short_wh)
    assert sum(flow for flow, _ in moves) == min(short_wh, sum(map(min, devices)))
    assert all(0 <= flow <= min(device) for (flow, _), device in zip(moves, devices, strict=True))


def test_a_device_starts_half_full_and_moves_its_power_times_the_period():
    store = Store.of(Device(capacity_kwh=10, charge_kw=6, discharge_kw=1.2), hours=5 / 60)
    assert (store.initial_wh, store.charge_wh, store.discharge_wh) == (5000, 500, 100)

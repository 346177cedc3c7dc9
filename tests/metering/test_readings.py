"""What metering passes on for a period, given the readings that came before its deadline."""

import math

import pytest

from fairwatt.events.closed import DeviceReading, OutputMetered, ReadingsClosed
from fairwatt.events.inputs import ReadingSent
from fairwatt.rules.inputs import Flag

MISSING = Flag.NO_READING | Flag.ESTIMATED
BATTERY = {"capacity_kw": 0, "device": {"capacity_kwh": 40, "charge_kw": 20, "discharge_kw": 20}}


def closed(coop):
    """Closes the first period, and gives each member's energy in Wh and its flags, in the order of joining."""
    coop.close(0)
    (event,) = coop.world.events(ReadingsClosed)
    return list(zip(event.energy_wh.tolist(), event.flags.tolist(), strict=True))


@pytest.mark.parametrize("is_single", [True, False], ids=["single", "columns"])
@pytest.mark.parametrize(
    ("energy_kwh", "expected", "reason"),
    [
        (12.3456, (12_346, 0), None),
        (125, (125_000, 0), None),
        (-3, (0, Flag.NEGATIVE_READING), None),
        (125.001, (0, MISSING), "above 1.25 times the 100.000 kWh"),
        (math.nan, (0, MISSING), "finite"),
    ],
)
def test_a_reading_is_whole_wh_from_zero_to_a_quarter_above_capacity(
    cooperative, is_single, energy_kwh, expected, reason
):
    coop = cooperative({"a": 100})
    sent = ReadingSent(member="a", period_start=coop.start, energy_kwh=energy_kwh)
    coop.world.send(sent if is_single else sent.as_columns())
    assert closed(coop) == [expected]
    assert [reason in given for given in coop.reasons()] == ([True] if reason else [])


def test_the_last_possible_reading_counts(cooperative):
    coop = cooperative({"a": 100})
    for energy_kwh in (10, 20, 20_000):
        coop.read({"a": energy_kwh})
    assert closed(coop) == [(20_000, 0)]


def test_an_unknown_member_is_rejected_and_the_other_rows_count(cooperative):
    coop = cooperative({"a": 100})
    coop.read({"nobody": 5, "a": 10})
    assert closed(coop) == [(10_000, 0)]
    assert coop.world.query("SELECT line, member FROM rejections") == [(1, "nobody")]


def test_a_missing_reading_takes_the_load_factor_of_its_own_group(cooperative):
    """The metered turbines made 10 + 110 of 100 + 300 kWh, which is 30%. No solar plant has a reading."""
    wind = {name: {"capacity_kw": kw, "group": "wind"} for name, kw in {"a": 100, "b": 300, "c": 50}.items()}
    coop = cooperative({**wind, "d": {"capacity_kw": 80, "group": "solar"}})
    coop.read({"a": 10, "b": 110})
    assert closed(coop) == [(10_000, 0), (110_000, 0), (15_000, MISSING), (0, MISSING)]
    assert [event.energy_wh for event in coop.world.events(OutputMetered)] == [135_000]


def test_a_senders_estimate_is_kept_and_flagged(cooperative):
    coop = cooperative({"a": 100, "b": 100})
    coop.read({"a": 10, "b": 20}, estimated=[True, False])
    assert closed(coop) == [(10_000, Flag.ESTIMATED), (20_000, 0)]


def test_a_devices_flow_is_kept_apart_from_production(cooperative):
    coop = cooperative({"a": 100, "battery": BATTERY})
    coop.read({"a": 10, "battery": -5}, stored_kwh=[None, 25])
    coop.close(0)
    (metered,) = coop.world.events(OutputMetered)
    assert (metered.energy_wh, metered.devices) == (10_000, {"battery": DeviceReading(flow_wh=-5000, stored_wh=25_000)})


@pytest.mark.parametrize(
    ("member", "flow_kwh", "stored_kwh", "reason"),
    [
        ("a", 5, 25, "has no storage"),
        ("battery", 5, None, "needs stored_kwh too"),
        ("battery", 5, 50.1, "from 0 to the device's 40"),
        ("battery", -25.1, 25, "more than 20"),
    ],
)
def test_an_impossible_storage_reading_is_rejected(cooperative, member, flow_kwh, stored_kwh, reason):
    coop = cooperative({"a": 100, "battery": BATTERY})
    coop.read({member: flow_kwh}, stored_kwh=[stored_kwh])
    coop.close(0)
    assert [reason in given for given in coop.reasons()] == [True]
    assert [(event.energy_wh, event.devices) for event in coop.world.events(OutputMetered)] == [(0, {})]

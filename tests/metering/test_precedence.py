"""Which of two values stands under rules version 2, and a storage meter that gives only its flow."""

import pytest

from fairwatt.events.clock import CutoffReached
from fairwatt.events.inputs import PricesSent, ReadingSent, ReadingsSent
from fairwatt.events.members import Device
from tests.support.cooperative import Cooperative

OWN, METER, GUESS = {"sent_by": "member"}, {}, {"estimated": True}
BATTERY = {
    "capacity_kw": 0,
    "device": Device(capacity_kwh=100, charge_kw=40, discharge_kw=40, discharge_efficiency=0.8),
}


@pytest.fixture
def found(world):
    def make(members, version=2, **settings):
        coop = Cooperative(world(), members, settings, rules_version=version)
        coop.world.send(CutoffReached(at=coop.period(5)))
        return coop

    return make


@pytest.mark.parametrize("together", [False, True])
@pytest.mark.parametrize(
    ("first", "second", "version", "reason"),
    [
        (METER, METER, 2, None),
        (OWN, OWN, 2, None),
        (OWN, METER, 2, None),
        (GUESS, METER, 2, None),
        (GUESS, GUESS, 2, None),
        (METER, GUESS, 2, "an estimate does not replace"),
        (OWN, GUESS, 2, "an estimate does not replace"),
        (METER, OWN, 2, "own reading does not replace"),
        (METER, GUESS, 1, None),
        (METER, OWN, 1, None),
    ],
)
def test_the_last_reading_counts_unless_it_is_outranked(found, first, second, version, reason, together):
    coop = found({"a": 100}, version)
    if together:
        columns = {
            "estimated": [m == GUESS for m in (first, second)],
            "sent_by": [m.get("sent_by") for m in (first, second)],
        }
        coop.world.send(ReadingsSent(period_start=coop.start, members=["a", "a"], energy_kwh=[10, 20], **columns))
    else:
        pairs = ((10, first), (20, second))
        coop.world.send(*(ReadingSent(period_start=coop.start, member="a", energy_kwh=kwh, **m) for kwh, m in pairs))
    coop.close(0)
    assert coop.column("energy_wh") == {"a": 10_000 if reason else 20_000}
    assert [reason in text for text in coop.reasons()] == ([True] if reason else [])


def test_a_fetched_price_fills_gaps_and_follows_itself_but_never_replaces_an_entered_one(found):
    coop = found({"a": 100})
    coop.price(day_ahead=50)
    for prices in ({"day_ahead_per_mwh": 60, "up_per_mwh": 70}, {"up_per_mwh": 80}, {"day_ahead_per_mwh": 65}):
        coop.world.send(PricesSent(period_start=coop.start, fetched=True, **prices))
    coop.close(0)
    assert (coop.total("day_ahead_per_mwh"), coop.total("up_per_mwh")) == (50, 80)
    assert coop.reasons() == ["a fetched price does not replace one that a person entered"]


def test_a_storage_meter_needs_no_charge_and_a_late_one_corrects_the_charge_that_follows(found):
    """It starts at 50 kWh. Giving 8 kWh draws 10, and taking 5 in the next hour is learnt only after hour 5."""
    coop = found({"a": 100, "store": BATTERY}, storage={"strategy": "reactive"})
    coop.read({"store": 8})
    coop.close(0, 1)
    coop.read({"store": -5}, hour=1)
    coop.tick()
    coop.world.send(CutoffReached(at=coop.period(12)))
    coop.close(*range(2, 9))
    query = "SELECT delivered_wh, stored_wh, estimated FROM net_deliveries ORDER BY period_start"
    flows = coop.world.query(query)
    assert flows[:3] == [(8000, 40_000, False), (-5000, 45_000, False), (0, 40_000, True)]
    assert [stored_wh for _, stored_wh, _ in flows[3:]] == [40_000] * 2 + [45_000] * 4
    assert coop.reasons() == []

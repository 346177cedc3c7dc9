"""When the scheduler decides, and on what."""

import random
from datetime import date

import pytest

from fairwatt.events.closed import DeviceReading, OutputMetered, PeriodPrices
from fairwatt.events.members import RosterIssued
from fairwatt.events.storage import DispatchIssued, OffersMade
from fairwatt.runtime.state.shelves import State
from fairwatt_app.research.studies.storage.rehearsal import NothingSaved
from fairwatt_services.storage_scheduler.handler import StorageScheduler
from tests.storage_scheduler.stories import BATTERY, Played, Story

TIMINGS = {
    "day ahead": {},
    "rolling": {"gate": {"minutes_before": 180}},
    "no notice": {"gate": {"minutes_before": 0}, "metering": {"deadline_minutes": 0}},
    "slow metering": {"metering": {"deadline_minutes": 1530}, "history": {"lag_days": 1}},
}
timings = pytest.mark.parametrize("timing", TIMINGS.values(), ids=TIMINGS)


def coming_and_going(day):
    return [{}, {"a": BATTERY}, {"a": BATTERY, "b": BATTERY}, {}, {"b": BATTERY}][day]


@timings
def test_the_order_of_arrival_changes_nothing(timing):
    story = Story(5, devices=coming_and_going, **timing)
    others = [event for event in story.inputs() if not isinstance(event, RosterIssued)]
    random.Random(1).shuffle(others)
    expected = story.run()
    assert [position.period_start for position in expected.positions] == story.periods
    assert expected.sold_wh.any()
    assert story.run([*story.rosters, *others]) == expected
    assert story.run([*others[:99], *story.rosters[:2], *others[99:], *story.rosters[2:]]) == expected


@timings
def test_offers_go_out_at_their_gate_and_dispatches_before_their_period(timing):
    story, scheduler, dispatched = Story(3, **timing), StorageScheduler(State(NothingSaved())), []
    for now, given in story.timed():
        for event in scheduler.handle(given):
            if isinstance(event, OffersMade):
                assert now == event.gate
            elif isinstance(event, DispatchIssued):
                dispatched.append(event.period_start)
                assert now < event.period_start or now == story.calendar.gate_of(event.period_start)
    assert dispatched == story.periods


def spoilt(event):
    if isinstance(event, OutputMetered):
        reading, prices = DeviceReading(flow_wh=0, stored_wh=400_000), PeriodPrices(day_ahead_per_mwh=-900)
        return event.model_copy(update={"energy_wh": 0, "prices": prices, "devices": {"battery": reading}})
    bids = [bid.model_copy(update={"forecast_wh": 1, "offer_wh": 1}) for bid in event.bids]
    return event.model_copy(update={"bids": bids})


@timings
@pytest.mark.parametrize("strategy", ["scenarios", "mdp"])
def test_nothing_that_comes_after_a_decision_changes_it(timing, strategy):
    """The later inputs are spoilt, and then arrive first."""
    story = Story(4, storage={"strategy": strategy}, **timing)
    moment, timed = story.calendar.gate_of(story.days[3][2]), story.timed()
    later = [spoilt(event) for at, event in timed if at > moment and not isinstance(event, RosterIssued)]
    earlier = [event for at, event in timed if at <= moment and not isinstance(event, RosterIssued)]
    honest, changed = story.run(), story.run([*story.rosters, *later, *earlier])
    for period in story.periods:
        if story.calendar.gate_of(period) <= moment:
            assert changed.offers[period] == honest.offers[period]
        if period <= moment:
            assert changed.dispatches[period] == honest.dispatches[period]
    assert changed.dispatches != honest.dispatches


def test_a_handler_built_again_before_every_event_decides_the_same():
    story, state, outcome = Story(3), State(NothingSaved()), Played()
    for event in story.inputs():
        outcome.add(StorageScheduler(state).handle(event))
    assert outcome == story.run()


@pytest.mark.parametrize("first", [date(2024, 3, 29), date(2024, 10, 25)])
def test_a_clock_change_leaves_no_period_out(first):
    story = Story(5, first=first)
    outcome = story.run()
    assert list(outcome.dispatches) == [position.period_start for position in outcome.positions] == story.periods
    assert len(story.periods) in (119, 121)
    assert not outcome.alerts


def test_each_day_has_a_delivery_for_exactly_its_own_devices():
    story = Story(5, devices=coming_and_going)
    outcome = story.run()
    for number, day in enumerate(story.days):
        members = {tuple(each.member for each in p.deliveries) for p in outcome.positions if p.period_start in day}
        assert members == {tuple(coming_and_going(number))}
        assert all((period in outcome.dispatches) == bool(coming_and_going(number)) for period in day)


def test_a_device_that_joins_later_plans_from_the_history_before_it():
    story = Story(4, devices=lambda day: {"battery": BATTERY} if day == 3 else {})
    assert story.run().sold_wh[72:].max() > 100_000


def test_a_device_that_shrinks_keeps_no_more_than_it_holds():
    full = BATTERY.model_copy(update={"initial_kwh": 400, "charge_kw": 0, "discharge_kw": 0})
    small = full.model_copy(update={"capacity_kwh": 100, "initial_kwh": 70})
    stored_wh = Story(2, devices=lambda day: {"battery": small if day else full}).run().column("stored_wh")
    assert stored_wh.tolist() == [400_000] * 24 + [100_000] * 24


def test_a_late_device_reading_is_a_revision_and_a_corrected_output_moves_no_simulated_flow():
    story = Story(2, storage={"strategy": "reactive"})
    first, reading = story.metered[story.periods[5]], DeviceReading(flow_wh=123, stored_wh=99_000)
    second = first.model_copy(update={"revision": 2, "energy_wh": 1})
    third = second.model_copy(update={"revision": 3, "devices": {"battery": reading}})
    plain, inputs = story.run(), story.inputs()
    place = inputs.index(first) + 1
    outcome = story.run([*inputs[:place], second, third, *inputs[place:]])
    one, two, three = (p.deliveries[0] for p in outcome.positions if p.period_start == first.period_start)
    assert one == two and one.estimated and one.delivered_wh != 0
    assert (three.delivered_wh, three.stored_wh, three.estimated) == (123, 99_000, False)
    assert outcome.dispatches == plain.dispatches


def test_a_gap_in_a_devices_readings_is_simulated_from_its_last_metered_charge():
    story = Story(1, storage={"strategy": "reactive"})
    story.metered[story.periods[3]].devices["battery"] = DeviceReading(flow_wh=0, stored_wh=100_000)
    story.metered[story.periods[4]].energy_wh = 0
    read, simulated = (position.deliveries[0] for position in story.run().positions[3:5])
    assert (read.stored_wh, read.estimated) == (100_000, False)
    assert (simulated.delivered_wh, simulated.stored_wh, simulated.estimated) == (36_000, 60_000, True)

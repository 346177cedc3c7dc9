"""What a gate waits for, and what it must not see."""

import random
from datetime import date
from itertools import pairwise

import numpy as np
import pytest

from fairwatt.events.closed import OutputMetered, PricesKnown
from fairwatt.rules.periods import parse_instant
from tests.bidding.story import GATES, HOUR, LEARNERS, Story, settings_for

# Each case's gate trains its models. In London in winter, with the default deadlines of 0 and 60 minutes:
# the gate, the last period that it closes, the last that it knows the prices of, and the last that it has metered.
CASES = {
    "day-ahead": ("2024-03-06T11:00Z", "2024-03-07T23:00Z", "2024-03-06T10:00Z", "2024-03-06T09:00Z"),
    "rolling": ("2024-03-06T23:00Z", "2024-03-07T00:00Z", "2024-03-06T22:00Z", "2024-03-06T21:00Z"),
}


@pytest.mark.parametrize("gate", GATES)
@pytest.mark.parametrize("strategy", ["forecast", *LEARNERS])
def test_changing_any_input_after_a_gate_leaves_its_offers_unchanged(desk, strategy, gate):
    at, closed, priced, metered = map(parse_instant, CASES[gate])
    story, changed, other = (Story(settings_for(strategy, gate), days=8, seed=seed) for seed in (0, 0, 1))
    other.capacity *= 2
    for name, last in {
        "forecast": closed,
        "capacity": closed,
        "early": priced,
        "late": metered,
        "energy": metered,
    }.items():
        later = story.periods > last
        getattr(changed, name)[..., later] = getattr(other, name)[..., later]
    events = changed.future_first()
    events[-len(story.periods) : -len(story.periods)] = other.outputs(revision=2)
    before, after = desk().hear(story.as_it_happens()), desk().hear(events)
    count = sum(made.gate <= at for made in before)
    assert before[count - 1].gate == at
    assert before[count - 1].bids[-1].strategy == strategy
    assert before[:count] == after[:count]
    assert before[count] != after[count]


@pytest.mark.parametrize("gate", GATES)
def test_a_gate_uses_the_very_last_prices_and_output_that_it_may_know(desk, gate):
    at, _, priced, metered = map(parse_instant, CASES[gate])

    def bids_at_gate(name=None, period=None):
        story = Story(settings_for("expected_cost", gate))
        if name:
            getattr(story, name)[..., story.periods == period] += [[0], [90], [0]] if name == "early" else -190_000
        return next(made.bids for made in desk().hear(story.future_first()) if made.gate == at)

    usual = bids_at_gate()
    assert bids_at_gate("early", priced)[0].shortfall_cost_per_mwh != usual[0].shortfall_cost_per_mwh
    assert [bid.quantiles_wh for bid in bids_at_gate("energy", metered)] != [bid.quantiles_wh for bid in usual]


@pytest.mark.parametrize("gate", GATES)
@pytest.mark.parametrize(("kind", "place"), [(PricesKnown, 2), (OutputMetered, 3)])
def test_a_gate_waits_for_exactly_the_periods_that_it_may_know(desk, gate, kind, place):
    at, last = parse_instant(CASES[gate][0]), parse_instant(CASES[gate][place])
    events, service = Story(settings_for("forecast", gate), days=8).future_first(), desk()
    held = [event for event in events if isinstance(event, kind) and event.period_start >= last]
    assert service.hear([event for event in events if event not in held])[-1].gate < at
    assert [made.gate for made in service.hear(held[:1])] == [at]


@pytest.mark.parametrize("gate", GATES)
@pytest.mark.parametrize("strategy", ["switching", "expected_cost"])
def test_neither_the_order_of_arrival_nor_restarts_change_a_bid(desk, strategy, gate):
    story, service = Story(settings_for(strategy, gate)), desk()
    events = story.forecasts() + story.prices() + story.outputs()
    random.Random(0).shuffle(events)
    events[40:40] = story.rosters()
    shuffled = []
    for start in range(0, len(events), 25):
        shuffled += service.hear(events[start : start + 25])
        service.restart()
    assert shuffled == desk().hear(story.as_it_happens())


def test_models_come_back_from_the_state_bit_for_bit(desk):
    story, service, restarted = Story(settings_for("expected_cost")), desk(), []
    events = story.as_it_happens()
    for start in range(0, len(events), 7):
        restarted += service.hear(events[start : start + 7])
        service.restart()
    assert restarted == desk().hear(events)


@pytest.mark.parametrize("minutes", [5, 15, 30, 60])
@pytest.mark.parametrize(("first_day", "hours"), [(date(2024, 3, 26), 23), (date(2024, 10, 22), 25)])
def test_a_day_ahead_gate_bids_for_every_period_of_a_clock_change(desk, minutes, first_day, hours):
    story = Story(settings_for("expected_cost", "day-ahead", period_minutes=minutes), first_day=first_day)
    gates = desk().hear(story.as_it_happens())
    assert [len(made.bids) * minutes / 60 for made in gates] == [24] * 5 + [hours, 24]
    assert [bid.period_start for made in gates for bid in made.bids] == story.periods.tolist()
    assert {bid.strategy for made in gates[-2:] for bid in made.bids} == {"expected_cost"}


@pytest.mark.parametrize("timezone", ["Europe/London", "Australia/Lord_Howe", "Asia/Kathmandu"])
def test_a_rolling_gate_bids_once_for_each_period_in_any_zone(bids, timezone):
    story = Story(settings_for("expected_cost", timezone=timezone), days=10, first_day=date(2024, 3, 30))
    made = bids(story)
    assert [bid.period_start for bid in made] == story.periods.tolist()
    assert made[-1].strategy == "expected_cost"


def test_a_cooperative_may_begin_in_the_middle_of_a_day(desk):
    story = Story(settings_for("persistence", "day-ahead"))
    first = int(story.periods[15])
    rosters = [r.model_copy(update={"first_period": first, "start": max(r.start, first)}) for r in story.rosters()]
    gates = desk().hear(rosters + story.forecasts()[15:] + story.prices()[15:] + story.outputs()[15:])
    assert [len(made.bids) for made in gates] == [9] + [24] * 6
    assert gates[-1].bids[0].strategy == "persistence"


def test_redis_holds_only_the_days_that_training_needs(desk):
    story, service = Story(settings_for("quantile", "day-ahead", {"training_days": 10}), days=100), desk()
    events = story.as_it_happens()
    for start in range(0, len(events), 3 * 24):
        service.hear(events[start : start + 3 * 24])
    fields = [field.decode() for field in service.redis.hkeys(service.key)]
    assert 30 < sum(field.startswith("bidding-days") for field in fields) < 55
    assert sum(field.startswith("bidding/") for field in fields) == 5


def test_models_change_only_on_the_schedule(bids):
    story = Story(settings_for("quantile", bidding={"retrain_days": 4}), days=13)
    story.forecast[:] = 500_000
    story.energy = 400_000 + 500.0 * np.arange(len(story.periods))
    made = bids(story)
    changes = [new.period_start for old, new in pairwise(made) if new.offer_wh != old.offer_wh]
    assert [(period - story.periods[0]) / (24 * HOUR) for period in changes] == [3, 4, 8, 12]

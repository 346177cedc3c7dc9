"""No setting, term or input that is accepted may stop a service. Each seed draws from the ends of what is allowed."""

import math
import os
import random
from contextlib import suppress
from datetime import date, timedelta
from typing import Literal, get_args, get_origin

import pytest
from pydantic import BaseModel, ValidationError

from fairwatt.errors import InputError
from fairwatt.events.inputs import ForecastSent, OfferSent, PricesSent, ReadingSent
from fairwatt.events.members import CooperativeFounded, Device, MemberChange, MembersChanged
from fairwatt.events.money import MonthClosed
from fairwatt.rules.periods import Calendar
from fairwatt.runtime.delivery.log import route
from fairwatt.settings import Settings
from fairwatt_app.operations.pilot.founding import plan_founding
from fairwatt_services.clock.clock import Clock
from tests.support.live import write_folder

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
SEEDS = range(int(os.environ.get("EXTREME_SEEDS", "8")))
# Days on which the clock moves by half an hour, by two hours, at midnight or by an odd amount.
ODD_DAYS = [
    ("Australia/Lord_Howe", date(2024, 10, 6)),
    ("Australia/Lord_Howe", date(2024, 4, 7)),
    ("Antarctica/Troll", date(2024, 10, 27)),
    ("America/Havana", date(2024, 3, 10)),
    ("America/Santiago", date(2024, 4, 6)),
    ("Asia/Pyongyang", date(2018, 5, 4)),
    ("Asia/Kathmandu", date(1986, 1, 1)),
    ("Africa/Monrovia", date(1972, 1, 7)),
]
# Only so that three days are enough for the models to learn, and a seed stays quick.
QUICK = {"history": {"lag_days": 1}, "bidding": {"warm_up_days": 1, "retrain_days": 1}, "storage": {"levels": 2}}
SECTIONS = (
    "history",
    "tariff",
    "sharing",
    "bidding",
    "storage",
    "membership",
    "fees",
    "gate",
    "metering",
    "forecasts",
    "curtailment",
)


def extremes_of(field):
    """The choices of a field, or the two ends of its range."""
    kinds = {field.annotation, *get_args(field.annotation)}
    if get_origin(field.annotation) is Literal:
        return get_args(field.annotation)
    if bool in kinds:
        return (True, False)
    limits = {name: getattr(m, name) for m in field.metadata for name in ("ge", "gt", "le", "lt") if hasattr(m, name)}
    if not limits or not kinds & {int, float}:
        return ()
    low = limits["ge"] if "ge" in limits else math.nextafter(limits["gt"], 1)
    high = limits["le"] if "le" in limits else math.nextafter(limits["lt"], 0) if "lt" in limits else 1e308
    return (low, high, min(high, 1_000_000))


def draw(model: type[BaseModel], chance, **given):
    values = {}
    for name, field in model.model_fields.items():
        choices = extremes_of(field)
        if choices and (field.is_required() or isinstance(choices[0], str) or chance.random() < 0.5):
            values[name] = chance.choice(choices)
    return values | given


def accepted(model, values):
    while True:
        with suppress(ValidationError):
            return model.model_validate(values())


def draw_settings(chance, timezone):
    def values():
        models = {name: field.annotation for name, field in Settings.model_fields.items() if name in SECTIONS}
        quick = QUICK if chance.random() < 0.7 else {}
        sections = {name: draw(model, chance, **quick.get(name, {})) for name, model in models.items()}
        if chance.random() < 0.8:
            sections["metering"] = {"deadline_minutes": chance.choice([0, 45, 60])}
        basics = {"timezone": timezone, "period_minutes": 60, "currency": chance.choice(["EUR", "IDR", "KWD"])}
        return sections | basics

    return accepted(Settings, values)


def inputs_of(period, members, device, settings, chance):
    """Each is nothing, next to nothing, or as much as may be."""
    limit = 1e9 if settings.currency == "IDR" else 1e6
    for member, capacity_kw in members.items():
        kwh = [chance.choice([0, 0.001, capacity_kw / 2, capacity_kw]) for _ in range(2)]
        forms = [{"forecast_kwh": kwh[0]}, {"normal_kwh": kwh}, {"beta": chance.choices([1e-6, 1e6], k=2)}]
        forms += [{"levels": [0, 1e-6], "quantiles_kwh": kwh}, {"samples_kwh": kwh, "weights": [1e12, 1e-12]}]
        yield ForecastSent(period_start=period, member=member, **chance.choice(forms))
        if chance.random() < 0.9:
            yield ReadingSent(period_start=period, member=member, energy_kwh=chance.choice([*kwh, 1.25 * capacity_kw]))
    if chance.random() < 0.2:
        flow_kwh = 1.25 * chance.choice([-device.charge_kw, device.discharge_kw])
        stored_kwh = chance.choice([None, 0, 1.25 * device.capacity_kwh])
        yield ReadingSent(period_start=period, member="store", energy_kwh=flow_kwh, stored_kwh=stored_kwh)
    yield OfferSent(period_start=period, offer_kwh=chance.choice([-1.25, 0, 1.25]) * sum(members.values()))
    prices = chance.choices([-limit, 0, 1e-300, 50, 80, limit], [1, 1, 1, 6, 6, 1], k=3)
    yield PricesSent(period_start=period, day_ahead_per_mwh=prices[0], up_per_mwh=prices[1], down_per_mwh=prices[2])


@pytest.mark.parametrize("seed", SEEDS)
def test_every_period_is_offered_and_then_paid_or_left_waiting(seed, world):
    chance, (timezone, odd_day), made = random.Random(seed), ODD_DAYS[seed % len(ODD_DAYS)], world()
    settings = draw_settings(chance, timezone)
    calendar, days = Calendar.of(settings), [odd_day + timedelta(days=n) for n in range(-1, 2)]
    periods = [period for day in days for period in calendar.periods_of(day)]
    members = {name: chance.choice([1e-9, 0.001, 100, 100, 1e8]) for name in ("ash", "birch", "cedar")}
    device = accepted(Device, lambda: draw(Device, chance))
    changes = [MemberChange(member=name, capacity_kw=kw, group=chance.choice("ab")) for name, kw in members.items()]
    changes.append(MemberChange(member="store", capacity_kw=0, device=device))
    founded = CooperativeFounded(settings=settings, first_period=periods[0], rules_version=chance.choice([1, 2, 3]))
    made.send(founded, MembersChanged(changes=changes))
    clock = Clock(made.log, founded, calendar.opening_of(days[0]) - 1)
    made.log.send(route([sent for p in periods for sent in inputs_of(p, members, device, settings, chance)], 1))
    for corrected, period in zip(periods[::12], periods[11::12], strict=False):
        clock.advance(period + chance.randrange(7200))
        made.log.send(route(inputs_of(corrected, members, device, settings, chance), 1))
    clock.advance(calendar.deadline_of(periods[-1]) + 1)
    made.send()
    made.send(MonthClosed(month=f"{days[0]:%Y-%m}", at=clock.now))
    offered = {period for (period,) in made.query("SELECT period_start FROM offers")}
    settled = {
        period for (period,) in made.query("SELECT period_start FROM revisions UNION SELECT period_start FROM parkings")
    }
    assert (set(periods) - offered, set(periods) - settled) == (set(), set())


def test_a_day_that_a_zone_skipped_is_refused_before_anything_starts(tmp_path):
    folder = write_folder(tmp_path, 'timezone = "Pacific/Apia"')
    with pytest.raises(InputError, match="Pacific/Apia had no 2011-12-30"):
        plan_founding(folder, first_day=date(2011, 12, 28), is_trial=True)

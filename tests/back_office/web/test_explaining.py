import html
import math
import re
from contextlib import closing
from datetime import date
from decimal import Decimal
from itertools import product
from typing import get_args

import numpy as np
import pytest

from fairwatt.events.clock import CutoffReached, DayOpened, Ticked
from fairwatt.events.inputs import ForecastSent, PricesSent, ReadingSent, ReadingsSent
from fairwatt.events.members import (
    CooperativeFounded,
    Device,
    MemberChange,
    MembersChanged,
    RulesAdopted,
    SettingsChanged,
)
from fairwatt.rules.periods import format_instant, parse_instant
from fairwatt.settings import Settings
from fairwatt.settings.pay import SharingRule, TariffRule
from tests.support.deadlines import GATE, METERING, PRICES, deadlines
from tests.support.pages import Site, text_of
from tests.support.world import World

START, HOUR = parse_instant("2024-03-01T00:00Z"), 3600
RULES = [
    *zip(get_args(TariffRule), ["wager"] * 6, strict=True),
    *product(["imbalance"], sorted(set(get_args(SharingRule)) - {"wager"})),
    ("feed_in", "point_accuracy"),
    ("penalty", "netting"),
]
FORMS = {
    "point": {"forecast_kwh": 40},
    "quantiles": {"levels": [0.1, 0.5, 0.9], "quantiles_kwh": [20, 40, 80]},
    "samples": {"samples_kwh": [30, 45, 50, 70]},
    "weighted": {"samples_kwh": [30, 60], "weights": [1, 3]},
    "normal": {"normal_kwh": (50, 10)},
    "beta": {"beta": (2, 3)},
}
MEMBERS = [*FORMS, "silent"]


def settings_of(day):
    """Two days make the histories, and then each day has another pair of rules, and another floor.

    Every other day has fees.
    """
    tariff, sharing = RULES[max(day - 2, 0)]
    return Settings(
        period_minutes=60,
        history={"floor": 0.3 + day / 30},
        tariff={"rule": tariff, "price_per_mwh": 80, "impact": 0.5},
        sharing={"rule": sharing, "normalise": tariff != "feed_in"},
        storage={"strategy": "reactive"},
        fees={"per_mwh": 1.7, "share": 0.035} if day % 2 else {},
    )


def day_of_events(day, random):
    periods = range(START + day * 24 * HOUR, START + (day + 1) * 24 * HOUR, HOUR)
    yield DayOpened(day=date(2024, 3, 1 + day))
    for period in periods:
        yield from (ForecastSent(period_start=period, member=member, **form) for member, form in FORMS.items())
        yield from deadlines(period, GATE)
    for period in periods:
        spot = round(random.uniform(-20, 90), 2)
        yield PricesSent(period_start=period, day_ahead_per_mwh=spot, up_per_mwh=spot + 30, down_per_mwh=spot - 10)
        readings = dict(zip(MEMBERS, random.uniform(0, 80, 7).round(3).tolist(), strict=True))
        readings |= {"quantiles": 50, "samples": 40} if period == periods[12] else {}
        yield ReadingsSent(period_start=period, members=MEMBERS, energy_kwh=list(readings.values()))
        yield from deadlines(period, PRICES, METERING)


@pytest.fixture(scope="module")
def site(redis_url, tmp_path_factory):
    days, random = range(len(RULES) + 2), np.random.default_rng(1)
    device = Device(capacity_kwh=5000, charge_kw=20, discharge_kw=20)
    members = [
        MemberChange(member=m, capacity_kw=100, group="pair" if m in ("normal", "beta") else "all") for m in MEMBERS
    ]
    members += [
        MemberChange(member="battery", capacity_kw=0, device=device),
        MemberChange(member="point", device=device),
    ]
    with closing(World(redis_url, tmp_path_factory.mktemp("explaining") / "world")) as world:
        world.send(
            CooperativeFounded(settings=settings_of(0), first_period=START),
            MembersChanged(changes=members[:-2]),
            MembersChanged(changes=members[-2:], from_day=date(2024, 3, 4)),
            RulesAdopted(rules_version=2, from_day=date(2024, 3, 4)),
            CutoffReached(at=noon(19)),
            *(SettingsChanged(settings=settings_of(day), from_day=date(2024, 3, 1 + day)) for day in days[1:]),
            *(event for day in days for event in day_of_events(day, random)),
        )
        world.send(ReadingSent(period_start=noon(2), member="point", energy_kwh=12), Ticked(at=noon(20)))
        yield Site(world, noon(20))


def noon(day):
    return START + (24 * day + 12) * HOUR


def explain(visitor, member, day, **more):
    return visitor.get("/payment", member=member, period=format_instant(noon(day)), **more)


def calculated(working):
    """The printed arithmetic as a reader would do it on a calculator. A price per MWh times kWh is in thousandths."""
    text = html.unescape(working).replace("\N{MULTIPLICATION SIGN}", "*").replace("\N{MINUS SIGN}", "-")
    text = re.sub(r"\|([^|]+)\|", r"abs(\1)", re.sub(r"(?<=\d),(?=\d)", "", text))
    text = re.sub(" (EUR|kWh|kW)", "", text.replace("/MWh", "e-3").replace("^", "**"))
    return eval(text, {"__builtins__": {}, "max": max, "abs": abs, "log": math.log})


@pytest.mark.parametrize("day", range(len(RULES) + 2))
def test_the_printed_arithmetic_gives_each_printed_result_and_the_payment_in_the_books(site, day):
    operator = site.operator()
    paid = dict(site.world.query("SELECT member, micros FROM net_postings WHERE period_start = ?", noon(day)))
    for member in paid if day in (0, 3) else paid.keys() & {"point", "battery"}:
        page = explain(operator, member, day).text
        steps = re.findall(r'<li( class="paid")?><b>.*?<code>(.*?)</code></div><output>(.*?)</output>', page)
        for is_paid, working, result in steps:
            is_given = not working and not is_paid
            assert is_given or calculated(working or "0") == pytest.approx(calculated(result), abs=3e-6, rel=1e-7), (
                working
            )
        assert round(1e6 * sum(calculated(result) for is_paid, _, result in steps if is_paid)) == paid[member]
        *lines, total = re.findall(r'<td class="n">(-?[\d.]+)</td>', page.partition('class="tiles"')[0])
        assert sum(map(Decimal, lines)) == Decimal(total) == round(Decimal(paid[member]).scaleb(-6), 2)
        assert "equal to the books" in page and "differs" not in page and "withheld]" not in page


def test_a_forecast_is_shown_as_it_was_sent_with_its_known_crps(site):
    operator = site.operator()
    quantiles, samples = (text_of(explain(operator, member, 3)) for member in ("quantiles", "samples"))
    assert "10%: 20 kWh; 50%: 40 kWh; 90%: 80 kWh" in quantiles and "kWh 7.25 kWh Score" in quantiles
    assert "Samples were sent: 4, from 30 kWh to 70 kWh" in samples and "kWh 5.9375 kWh Score" in samples
    assert "No forecast came before the gate" in text_of(explain(operator, "silent", 3))
    assert "The history holds 48 errors" in text_of(explain(operator, "point", 3))


def test_each_revision_opens_with_its_own_reading_and_arithmetic(site):
    operator = site.operator()
    (first_wh,) = site.world.query(
        "SELECT energy_wh FROM postings WHERE period_start = ? AND member = 'point' AND revision = 1", noon(2)
    )[0]
    first, latest = text_of(explain(operator, "point", 2, revision=1)), text_of(explain(operator, "point", 2))
    assert f"Reading, kWh {first_wh / 1000:.3f}" in first and "Reading, kWh 12.000" in latest
    assert "equal to the books" in first and "equal to the books" in latest
    assert explain(operator, "point", 2, revision=3).status_code == 404


def test_a_total_over_one_other_member_is_withheld_from_a_member(site):
    in_pair, in_five, owner = (text_of(explain(site.member(m), m, 3)) for m in ("normal", "samples", "battery"))
    assert re.search(r"Accuracy .* / \[withheld\] . \[withheld\]", in_pair)
    assert "[withheld]" not in in_five and "Income with storage" not in in_five
    assert re.search(r"What storage added [^\d]*\[withheld\] \[withheld\]", owner)


def test_a_members_page_draws_its_month_and_today_draws_storage(site):
    (earned,) = site.world.query("SELECT sum(micros) FROM postings WHERE member = 'quantiles'")[0]
    page = site.member("quantiles").read("/member")
    assert f"Earned, EUR {earned / 1e6:,.2f}" in page and "Nothing to show yet" not in page
    assert re.search("Storage .* Device of .* battery", site.operator().read("/", day="2024-03-05"))

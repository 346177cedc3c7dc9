import random
from datetime import date

import pytest

from fairwatt.client import Forecast, Prices, Reading
from fairwatt.errors import InputError
from fairwatt.events.members import DecisionRecorded, MemberChange, MembersChanged
from fairwatt.rules.periods import parse_instant
from fairwatt.runtime.delivery.log import route
from fairwatt.settings import Settings
from fairwatt_app.operations.pilot.export.folder import export
from fairwatt_app.operations.pilot.export.register import Register
from tests.operations.books import books_of
from tests.support.live import HOURS, MEMBERS, STORAGE, Live

FIRST = parse_instant(HOURS[0])
SETTINGS = 'period_minutes = 60\n[storage]\nstrategy = "reactive"'


def anything(chance, now):
    """An input that may be early, late, repeated or impossible."""
    member, hours = chance.choice(["mill", "roof", "barn"]), (now - FIRST) // 3600
    near = FIRST + 3600 * (hours - chance.randrange(6))
    kwh = round(chance.uniform(-2, 70), 3)
    ahead = {"member": member, "period_start": FIRST + 3600 * (hours + chance.randrange(-1, 30))}
    return chance.choice(
        [
            Forecast(**ahead, forecast_kwh=kwh),
            Forecast(**ahead, levels=[0.07, 0.5, 0.975], quantiles_kwh=[kwh / 2, kwh, kwh * 1.1]),
            Reading(member=member, period_start=near, energy_kwh=kwh, estimated=chance.random() < 0.2),
            Reading(member="battery", period_start=near, energy_kwh=kwh / 5 - 7, stored_kwh=abs(kwh) / 2),
            Prices(period_start=near, day_ahead_per_mwh=kwh, up_per_mwh=kwh + 9, down_per_mwh=kwh - 9),
            Prices(period_start=near, up_per_mwh=kwh + 20),
        ]
    )


@pytest.mark.parametrize("gate", ["", "[gate]\nminutes_before = 60\n[metering]\nprice_deadline_minutes = 20"])
def test_a_replay_of_the_export_makes_every_revision_again(world, tmp_path, gate):
    live = Live(world(partitions=3), tmp_path / "live", settings=f"{SETTINGS}\n{gate}", storage=STORAGE)
    chance, end = random.Random(1), FIRST + 3 * 86400
    live.world.send(*(Forecast(member="mill", period_start=p, forecast_kwh=9) for p in (FIRST, end - 3600)))
    live.world.send(MembersChanged(changes=[MemberChange(member="barn", capacity_kw=60)]))
    live.world.send(MembersChanged(changes=[MemberChange(member="roof", status="left")], from_day="2025-02-02"))
    while live.now < end + 5 * 3600:
        records = route([anything(chance, live.now) for _ in range(12)], 3)
        live.world.log.send([record._replace(partition=chance.randrange(3)) for record in records])
        live.now += chance.choice([5, 20, 1800, 9000])
        live.clock.advance(live.now)
        if chance.random() < 0.05:
            live.world.send()
    live.world.send()
    exported = export(live.world.log, tmp_path / "out")
    assert (str(exported.last_day), exported.differences) == ("2025-02-02", [])
    books = books_of(live.world.ledger, before=end)
    assert max(revision for _, revision, *_ in books["revisions"]) >= 4
    assert books_of(world().replay(tmp_path / "out").ledger, before=end) == books


def test_what_a_folder_cannot_say_is_reported(world, tmp_path):
    live = Live(world(), tmp_path / "live", members=MEMBERS)
    live.send("mill", "forecasts", {"period_start": HOURS[0], "normal_kwh": [5, 1]})
    live.send("operator", "members", {"changes": [{"member": "mill", "capacity_kw": 120}]})
    live.go_to("2025-01-31T23:00Z")
    with pytest.raises(InputError, match="no whole day"):
        export(live.world.log, tmp_path / "out")
    live.go_to("2025-02-02T02:00Z")
    reduced, empty, changed = export(live.world.log, tmp_path / "out").differences
    assert "1 forecasts" in reduced
    assert "the last period, 2025-02-01T23:00Z" in empty
    assert changed == "the capacity_kw of 'mill' changed on 2025-02-01"


def test_each_change_of_the_rules_is_reported_once_and_a_new_account_never():
    first = Settings()
    bidding = Settings(bidding={"strategy": "quantile"})
    account = Settings(bidding={"strategy": "quantile"}, payouts={"iban": "NL91ABNA0417164300"})
    days = zip((1, 2, 3, 4, 4), (first, bidding, account, first, account), strict=True)
    register = Register(first)
    decisions = [
        DecisionRecorded(from_day=date(2025, 1, day), at=None, by="", reason="", settings=s, changes=[])
        for day, s in days
    ]
    register.follow(decisions, date(2025, 1, 1), date(2025, 1, 9))
    assert register.differences == ["bidding.strategy changed on 2025-01-02"]

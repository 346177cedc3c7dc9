"""Live meters that send the values of their registers."""

import random
from itertools import accumulate

import pytest

from fairwatt.client import Client, Register
from fairwatt.files import load_folder
from fairwatt.rules.periods import format_instant, parse_instant
from fairwatt_app.operations.pilot.export.folder import export
from fairwatt_app.operations.recovery.recalculation import inbound_places, recalculation
from fairwatt_services.back_office.books.ledger import Ledger
from tests.support.live import HOURS, Live

MEMBERS = "member,capacity_kw,meter_id\nmill,100,\nroof,50,DE02\n"
START = parse_instant(HOURS[0])
PAID = "SELECT period_start, member, sum(micros) FROM postings GROUP BY ALL ORDER BY ALL"


def values(totals, member="mill", *, first=0, seconds=0, **fields):
    timed = ((START + 3600 * hour + seconds, total) for hour, total in enumerate(totals, first) if total is not None)
    return [{"member": member, "at": format_instant(at), "register_kwh": total, **fields} for at, total in timed]


def metered(live, member="mill"):
    """The kWh of each hour that has a reading."""
    latest = "SELECT period_start, arg_max(energy_wh, revision) AS wh, arg_max(flags, revision) AS flags FROM postings"
    rows = live.world.query(f"FROM ({latest} WHERE member = ? GROUP BY 1) WHERE flags & 4 = 0", member)
    return {(period - START) // 3600: wh / 1000 for period, wh, _ in rows}


@pytest.fixture
def live(world, tmp_path):
    return Live(world(partitions=3), tmp_path / "cooperative", members=MEMBERS)


def test_shuffled_repeated_and_late_values_are_paid_as_their_differences_also_when_recalculated(live, world, tmp_path):
    chance = random.Random(6)
    true = [chance.randint(0, 90) for _ in range(24)]
    sent = values(accumulate(true, initial=52_000))
    late = sent.pop(12)
    live.go_to("2025-01-31T00:10Z")
    for part in (chance.sample(sent, len(sent)), sent[:5]):
        assert live.send("meter", "registers", part)["accepted"] == len(part)
    assert live.send("meter", "readings", {"member": "DE02", "period_start": HOURS[0], "energy_kwh": 1})["rejected"]
    live.world.restart()
    live.go_to("2025-02-01T01:30Z")
    assert metered(live) == {hour: kwh for hour, kwh in enumerate(true) if hour not in (11, 12)}
    live.send("meter", "registers", [late])
    live.go_to("2025-02-01T01:35Z")
    assert metered(live) == dict(enumerate(true))

    log = live.world.log
    with Ledger(tmp_path / "again.duckdb") as ledger, recalculation(log, ledger, tmp_path) as again:
        again.run_to({place: log.end(*place) for place in inbound_places(3)})
        again.check_rosters()
        assert ledger.cursor().execute(PAID).fetchall() == live.world.query(PAID)
    export(log, tmp_path / "exported")
    exported = load_folder(tmp_path / "exported")
    assert exported.readings.rows["energy_kwh"].to_list() == true
    assert exported.members.rows["meter_id"].to_list() == [None, "DE02"]
    assert world().replay(tmp_path / "exported").query(PAID) == live.world.query(PAID)


def test_drops_rollovers_new_meters_daily_counters_and_odd_times_follow_the_rule_for_files(live):
    live.send("meter", "registers", values([99_950, 99_990, 20, 0, 0, 90, 130, 5, 25]))
    live.send("meter", "registers", values([400, 460, 520, 580], first=12, seconds=60))
    live.send("meter", "registers", values([30, 38, 5, 9, 0, 17, 18], "roof", daily=True))
    live.go_to("2025-01-31T18:00Z")
    assert metered(live) == {0: 40, 1: 30, 5: 40, 7: 20, 13: 60, 14: 60}
    assert metered(live, "roof") == {0: 8, 1: 5, 2: 4, 5: 1}
    gaps = live.world.query("SELECT period_start FROM rejections WHERE member = 'mill' ORDER BY 1")
    assert [(period - START) // 3600 for (period,) in gaps] == [2, 3, 4, 6]


def test_bad_values_are_rejected_and_a_members_own_never_replace_the_meters(live):
    bad = [*values([-1, 1e13]), *values([5], "nobody"), {"member": "mill", "register_kwh": 1}]
    assert live.send("meter", "registers", bad)["rejected"] == 4
    assert live.api("mill").post("/registers", json=values([1], "roof")).status_code == 403
    crowd = [one for second in range(61) for one in values([9], first=20, seconds=second)]
    assert live.send("meter", "registers", crowd)["rejected"] == 1
    live.send("meter", "registers", values([100, 110]))
    own = [Register(**value) for value in values([100, 150, 170])]
    assert Client("http://127.0.0.1", live.token("mill"), http=live.api(None)).send(own, wait=0.01).accepted == 3
    live.go_to("2025-01-31T04:00Z")
    assert metered(live) == {0: 10, 1: 20}


def test_a_repeated_value_does_not_undo_an_operators_correction(live):
    live.world.send(*(Register(**value) for value in values([100, 110])))
    live.send("operator", "readings", {"member": "mill", "period_start": HOURS[0], "energy_kwh": 7})
    live.world.send(Register(member="mill", period_start=HOURS[1], register_kwh=110))
    live.go_to("2025-01-31T03:00Z")
    assert metered(live) == {0: 7}

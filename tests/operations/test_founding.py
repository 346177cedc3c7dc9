from datetime import date

import pytest

from fairwatt.errors import InputError
from fairwatt.rules.periods import format_instant, parse_instant
from fairwatt_app.operations.pilot import founding
from tests.support.live import SETTINGS, write_folder


@pytest.mark.parametrize(
    ("gate", "now", "first"),
    [
        ("", "2025-06-01T09:59Z", "2025-06-02T00:00Z"),
        ("", "2025-06-01T10:30Z", "2025-06-03T00:00Z"),
        ("", "2025-06-01T15:00Z", "2025-06-03T00:00Z"),
        ("[gate]\nminutes_before = 60", "2025-06-01T15:10Z", "2025-06-01T17:00Z"),
    ],
)
def test_a_new_cooperative_starts_with_a_gate_that_its_members_can_meet(tmp_path, monkeypatch, gate, now, first):
    monkeypatch.setattr(founding.time, "time", lambda: parse_instant(now))
    plan = founding.plan_founding(write_folder(tmp_path, SETTINGS + gate), first_day=None, is_trial=False)
    assert format_instant(plan.first_period) == first


def test_a_real_cooperative_cannot_start_in_the_past(tmp_path):
    with pytest.raises(InputError, match="its gate closed at 2024-12-31T11:00Z"):
        founding.plan_founding(write_folder(tmp_path), first_day=date(2025, 1, 1), is_trial=False)


def test_a_plant_with_a_battery_keeps_its_capacity_at_the_founding(tmp_path):
    storage = "member,capacity_kwh,charge_kw,discharge_kw\nroof,10,5,5\nbattery,40,20,20\n"
    plan = founding.plan_founding(write_folder(tmp_path, storage=storage), first_day=None, is_trial=False)
    capacities = dict(plan.folder.members.rows.select("member", "capacity_kw").rows())
    assert capacities == {"mill": 100, "roof": 50, "battery": 0}

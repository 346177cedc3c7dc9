"""A release whose newest rules are one version on, without any rule that differs yet."""

import pytest

from fairwatt.errors import BooksError, InputError
from fairwatt.events.members import RosterIssued, RulesAdopted
from fairwatt.files import load_folder
from fairwatt.rules.periods import parse_instant
from fairwatt.runtime.engines.readers import state_key
from fairwatt.settings import parse_settings, versions
from fairwatt_app.operations.pilot.export.folder import export
from fairwatt_app.operations.upgrade import adopt_newest_rules
from tests.support.live import Live

OLD, NEW = versions.NEWEST_RULES, versions.NEWEST_RULES + 1


@pytest.fixture
def upgraded(world, tmp_path, monkeypatch):
    """It is 01:30 on 1 February, so the days up to the 2nd are fixed."""
    live = Live(world(partitions=2), tmp_path / "live").settle_january()
    monkeypatch.setattr(versions, "NEWEST_RULES", NEW)
    return live


def versions_of(world):
    return [version for (version,) in world.query("SELECT rules_version FROM days ORDER BY day")]


def test_new_rules_apply_from_the_first_day_that_is_not_fixed_however_often_the_worker_starts(upgraded):
    for time in ("2025-02-02T03:00Z", "2025-02-03T03:00Z"):
        adopt_newest_rules(upgraded.world.log, now=upgraded.now)
        upgraded.go_to(time)
    assert versions_of(upgraded.world) == [OLD, OLD, OLD, NEW, NEW]
    assert upgraded.world.query("""SELECT from_day::VARCHAR FROM decisions WHERE "by" = 'upgrade'""") == [
        ("2025-02-03",)
    ]
    assert upgraded.world.query("FROM rejections") == []


def test_the_days_that_a_stopped_cooperative_missed_keep_the_old_rules(upgraded):
    adopt_newest_rules(upgraded.world.log, now=parse_instant("2025-02-03T12:00Z"))
    upgraded.go_to("2025-02-04T12:00Z")
    assert versions_of(upgraded.world) == [OLD] * 5 + [NEW]


def test_a_day_that_is_fixed_never_changes_its_rules(upgraded):
    upgraded.world.send(RulesAdopted(rules_version=NEW, from_day="2025-01-31"))
    upgraded.go_to("2025-02-02T03:00Z")
    upgraded.world.redis.delete(state_key(upgraded.world.prefix, "register", 0))
    upgraded.go_to("2025-02-03T03:00Z")
    assert versions_of(upgraded.world) == [OLD, OLD, OLD, NEW, NEW]


def test_an_export_says_when_the_rules_changed_and_its_replay_follows(upgraded, world, tmp_path):
    adopt_newest_rules(upgraded.world.log, now=upgraded.now)
    upgraded.send("mill", "readings", {"period_start": "2025-02-03T23:00Z", "energy_kwh": 5})
    upgraded.go_to("2025-02-04T03:00Z")
    export(upgraded.world.log, tmp_path / "out")
    settings = load_folder(tmp_path / "out").settings
    assert (settings.rules_version, {str(day): v for day, v in settings.rules_changes.items()}) == (
        OLD,
        {"2025-02-03": NEW},
    )
    assert versions_of(world().replay(tmp_path / "out")) == [OLD, OLD, OLD, NEW]


def test_an_older_release_stops_at_the_first_day_of_rules_that_it_does_not_know(upgraded, monkeypatch):
    adopt_newest_rules(upgraded.world.log, now=upgraded.now)
    upgraded.go_to("2025-02-02T03:00Z")
    assert upgraded.world.events(RosterIssued)[-1].version == 2  # The first release reads only events of version 1.
    monkeypatch.setattr(versions, "NEWEST_RULES", OLD)
    upgraded.world.redis.delete(state_key(upgraded.world.prefix, "metering", 0))
    with pytest.raises(BooksError, match="newer release"):
        upgraded.go_to("2025-02-02T04:00Z")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (f"rules_version = {NEW}", f"up to version {OLD}; install a newer"),
        ("rules_version = 0", "rules_version"),
        ("[rules_changes]\n2025-02-03 = 1", "needs rules_version"),
        ("rules_version = 1\n[rules_changes]\n2025-02-03 = 1", "a higher version"),
    ],
)
def test_a_folder_cannot_ask_for_rules_that_do_not_exist(text, words):
    with pytest.raises(InputError, match=words):
        parse_settings(text, name="cooperative.toml")

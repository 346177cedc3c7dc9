"""Whatever a release offered its users is still offered."""

import pytest

from fairwatt.client import Client, Forecast, Prices, Reading, Readings
from fairwatt.rules import money
from tests.releases.surface.facts import breaches
from tests.releases.surface.interfaces import describe_interfaces, result_columns
from tests.releases.surface.library import look_up


def part_of(surface, *kinds):
    part = {name: facts for name, facts in surface.items() if name.partition(" ")[0] in kinds}
    assert part
    return part


@pytest.fixture(scope="module")
def interfaces():
    return describe_interfaces()


@pytest.mark.parametrize("kind", ["command", "service", "api", "page", "settings", "variables", "event", "topic"])
def test_an_interface_has_only_gained_what_is_optional(kind, recording, interfaces):
    assert breaches(part_of(recording.surface, kind), interfaces) == []


def test_todays_client_sends_no_field_that_the_release_would_refuse_unless_it_is_used(recording):
    when = {"period_start": "2025-06-01T12:00Z"}
    for sent in (
        Forecast(**when, member="a", forecast_kwh=1),
        Reading(**when, member="a", energy_kwh=1),
        Readings(**when, members=["a"], energy_kwh=[1]),
        Prices(**when, day_ahead_per_mwh=50),
    ):
        fields = {f"event {sent.type} > {name}" for name in sent.model_dump(exclude_none=True)}
        assert fields - recording.surface.keys() == set()


def test_a_replay_still_writes_every_column_in_its_place(recording, fairwatt, tmp_path):
    result = fairwatt("replay", recording.replay / "inputs", "--out", tmp_path / "results")
    assert result.code == 0, result.output
    assert breaches(part_of(recording.surface, "result"), result_columns(tmp_path / "results")) == []


def test_every_module_and_name_still_imports(recording):
    """To mend a failure, enter the new place in fairwatt._old_names.table."""
    released = part_of(recording.surface, "module")
    assert breaches(released, look_up(released)) == []


def test_public_classes_keep_their_members_and_calls_their_signatures(recording):
    released = part_of(recording.surface, "object")
    assert breaches(released, look_up(released)) == []


def test_a_lost_name_and_a_changed_signature_are_caught(recording, monkeypatch):
    monkeypatch.delattr(money, "to_micros")
    monkeypatch.setattr(Client, "statement_csv", lambda self, month, number: "")
    released = part_of(recording.surface, "module", "object")
    found = breaches(released, look_up(released))
    assert "module fairwatt.rules.money no longer allows to_micros" in found
    assert "object fairwatt.client.http:Client > statement_csv() > month is new, but not optional" in found
    assert "object fairwatt.client.http:Client > statement_csv() > number has the position 1, not 0" in found


@pytest.mark.parametrize(
    ("today", "found"),
    [
        ({"up > --port": {"default": 8000, "allows": ["a", "b"]}, "up > --new": {}}, []),
        ({"up > --port": {"default": 8000, "allows": ["a"]}, "down": {}, "down > --new": {"required": True}}, []),
        ({}, ["up > --port is gone"]),
        ({"up > --port": {"default": 80, "allows": ["a"]}}, ["up > --port has the default 80, not 8000"]),
        ({"up > --port": {"default": 8000}}, ["up > --port no longer allows a"]),
        ({"up > --port": {"default": 8000, "allows": ["a"], "required": True}}, ["up > --port is no longer optional"]),
    ],
)
def test_only_a_change_that_would_stop_a_user_is_a_breach(today, found):
    released = {"up": {}, "up > --port": {"default": 8000, "allows": ["a"]}}
    assert breaches(released, {"up": {}, **today}) == found

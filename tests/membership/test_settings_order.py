"""A change replaces all the settings, so one that is dated before another must not be undone by it unnoticed."""

from datetime import timedelta

import pytest

from fairwatt.events.members import RosterIssued, SettingsChanged
from tests.support.cooperative import FIRST_DAY, Cooperative


def change(coop, name, day, **choice):
    settings = coop.settings.model_copy(update={"name": name})
    coop.world.send(SettingsChanged(settings=settings, from_day=FIRST_DAY + timedelta(days=day), **choice))


def names(coop):
    coop.open_day(5)
    return "".join(roster.settings.name[0] for roster in coop.world.events(RosterIssued))


@pytest.mark.parametrize(("version", "choice"), [(2, {}), (1, {"if_scheduled": "refuse"})])
def test_a_change_that_a_later_one_would_undo_is_refused(world, version, choice):
    coop = Cooperative(world(), {"a": 1}, {}, rules_version=version)
    change(coop, "Late", 4)
    change(coop, "Early", 2, **choice)
    assert names(coop) == "CCCCLL"
    assert coop.reasons() == [
        "a change is already recorded from 2024-06-05, and would undo this one; "
        "choose that day or a later one, or replace it"
    ]


def test_a_replaced_change_never_applies_and_holds_up_no_other(world):
    coop = Cooperative(world(), {"a": 1}, {}, rules_version=2)
    change(coop, "Late", 4)
    change(coop, "Early", 1, if_scheduled="replace")
    change(coop, "Middle", 3)
    assert (names(coop), coop.reasons()) == ("CEEMMM", [])


def test_a_change_can_be_brought_forward(world):
    coop = Cooperative(world(), {"a": 1}, {}, rules_version=2)
    change(coop, "Late", 4)
    change(coop, "Late", 2)
    assert (names(coop), coop.reasons()) == ("CCLLLL", [])


def test_the_first_rules_still_let_both_changes_stand(cooperative):
    coop = cooperative({"a": 1})
    change(coop, "Late", 4)
    change(coop, "Early", 2)
    assert names(coop) == "CCEELL"

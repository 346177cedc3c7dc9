from datetime import date

import pytest

from fairwatt.events.clock import DayOpened
from fairwatt.events.inputs import ReadingSent, ReadingsSent
from fairwatt.events.members import SettingsChanged
from fairwatt.settings.pay import TariffSettings


@pytest.fixture
def settled(cooperative):
    """`a` read 10 kWh and `b` 20, at 0.10 a kWh."""
    coop = cooperative({"a": 100, "b": 100})
    coop.read({"a": 10, "b": 20})
    coop.close(0)
    return coop


def correct(coop, *readings):
    sent = (ReadingSent(member=member, period_start=coop.start, energy_kwh=kwh) for member, kwh in readings)
    coop.world.send(*sent)
    coop.tick()


def test_a_correction_posts_only_the_difference_and_only_to_those_it_touches(settled):
    correct(settled, ("a", 15))
    assert settled.journal() == [(1, "a", 1_000_000), (1, "b", 2_000_000), (2, "a", 500_000)]


def test_corrections_between_two_ticks_make_one_revision(settled):
    correct(settled, ("a", 15), ("b", 1), ("a", 12))
    assert settled.journal()[2:] == [(2, "a", 200_000), (2, "b", -1_900_000)]


def test_a_reading_sent_again_opens_no_revision(settled):
    correct(settled, ("a", 10))
    assert settled.world.query("SELECT max(revision) FROM revisions") == [(1,)]


def test_new_settings_apply_from_a_future_day_and_a_correction_keeps_the_old(settled):
    dearer = settled.settings.model_copy(update={"tariff": TariffSettings(rule="feed_in", price_per_mwh=300)})
    settled.world.send(
        SettingsChanged(settings=dearer, from_day=date(2024, 6, 1)),
        SettingsChanged(settings=dearer.model_copy(update={"currency": "GBP"})),
        SettingsChanged(settings=dearer),
        DayOpened(day=date(2024, 6, 2)),
        ReadingsSent(members=["a", "b"], period_start=settled.period(24), energy_kwh=[10, 20]),
    )
    settled.close(*range(1, 25))
    correct(settled, ("a", 15))
    assert (settled.column("micros")["a"], settled.column("micros", 24)["a"]) == (1_500_000, 3_000_000)
    names = settled.world.query("SELECT settings_id FROM net_periods ORDER BY period_start")
    assert (names[0][0], names[-1][0]) == (settled.settings.fingerprint(), dearer.fingerprint())
    assert ["already fixed" in settled.reasons()[0], "currency cannot change" in settled.reasons()[1]] == [True, True]

from datetime import date

import pytest

from fairwatt.rules.history import history_days
from fairwatt.rules.periods import Calendar, format_instant, parse_instant
from fairwatt.settings.pay import HistorySettings


@pytest.mark.parametrize(
    ("zone", "minutes", "day", "count"),
    [
        ("Europe/London", 30, date(2024, 3, 31), 46),
        ("Europe/London", 30, date(2024, 10, 27), 50),
        ("Europe/Berlin", 15, date(2025, 3, 30), 92),
        ("Europe/Berlin", 15, date(2025, 10, 26), 100),
        ("America/Santiago", 60, date(2024, 9, 8), 23),  # Midnight itself is skipped.
        ("Asia/Kolkata", 60, date(2024, 6, 1), 24),
    ],
)
def test_a_day_has_as_many_periods_as_its_clock_allows(zone, minutes, day, count):
    calendar = Calendar(zone, minutes)
    periods = calendar.periods_of(day)
    assert len(periods) == count
    assert {calendar.day_of(period) for period in periods} == {day}
    assert all(calendar.period_at(period + 59) == period for period in periods)


def test_period_five_of_the_autumn_change_starts_at_one_utc():
    assert format_instant(Calendar("Europe/London", 30).periods_of(date(2024, 10, 27))[4]) == "2024-10-27T01:00Z"


def test_the_day_ahead_gate_keeps_to_local_time():
    calendar = Calendar("Europe/London", 30)
    assert format_instant(calendar.gate_of(parse_instant("2024-03-31T20:00Z"))) == "2024-03-30T11:00Z"
    assert format_instant(calendar.gate_of(parse_instant("2024-03-31T23:00Z"))) == "2024-03-31T10:00Z"


def test_with_a_one_hour_gate_the_last_known_half_hour_is_three_back():
    calendar, period = Calendar("UTC", 30, gate_minutes_before=60), parse_instant("2024-06-01T12:00Z")
    assert format_instant(calendar.last_priced_by(calendar.gate_of(period))) == "2024-06-01T10:30Z"


def test_the_history_ends_two_days_back():
    days = history_days(date(2024, 2, 2), HistorySettings())
    assert (days[0], days[-1], len(days)) == (date(2024, 1, 2), date(2024, 1, 31), 30)

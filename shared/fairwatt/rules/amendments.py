"""What a change of settings changes, and the days from which anything may be decided."""

from collections.abc import Iterable, Iterator, Mapping
from datetime import date
from itertools import pairwise
from typing import Any

from fairwatt.settings import Settings
from fairwatt.settings.cooperative import APPLY_AT_ONCE

YEARS = range(1972, 2199)
END_OF_DAYS = date(YEARS.stop, 1, 1)
UNDONE_LATER = (
    "a change is already recorded from {day}, and would undo this one; choose that day or a later one, or replace it"
)


def changed_values(before: dict[str, Any], after: dict[str, Any]) -> dict[str, tuple[Any, Any]]:
    """The old and new value under each dotted key, from two dumps of the settings.

    >>> changed_values({"name": "Dale", "history": {"days": 30}}, {"name": "Dale", "history": {"days": 7}})
    {'history.days': (30, 7)}
    """
    old = dict(_flat(before))
    return {key: (old.get(key), new) for key, new in _flat(after) if new != old.get(key)}


def changed_keys(before: Settings, after: Settings) -> list[str]:
    """
    >>> changed_keys(Settings(), Settings(name="Dale", sharing={"rule": "pro_rata"}))
    ['name', 'sharing.rule']
    """
    return list(changed_values(before.all_values(), after.all_values()))


def waiting_keys(keys: Iterable[str]) -> list[str]:
    """Those that wait for a change's first day. The others apply as soon as it is recorded.

    >>> waiting_keys(["name", "payouts.iban", "fees.share"])
    ['fees.share']
    """
    return [key for key in keys if key.partition(".")[0] not in APPLY_AT_ONCE]


def when_they_apply(keys: list[str], day: object) -> str:
    """
    >>> when_they_apply(["payouts.iban"], "5 May"), when_they_apply(["name", "fees.share"], "5 May")
    ('at once', 'from 5 May, apart from name, which took effect at once')
    """
    waiting = waiting_keys(keys)
    if not (at_once := [key for key in keys if key not in waiting]):
        return f"from {day}"
    return f"from {day}, apart from {', '.join(at_once)}, which took effect at once" if waiting else "at once"


def changes_after(schedule: Mapping[date, Settings], day: date) -> list[date]:
    """The later days on which the settings will change. The schedule gives the settings that apply from each day.

    >>> dale, vale = Settings(name="Dale"), Settings(name="Vale")
    >>> changes_after({date(2025, 1, 1): dale, date(2025, 3, 1): dale, date(2025, 5, 1): vale}, date(2025, 2, 1))
    [datetime.date(2025, 5, 1)]
    """
    pairs = pairwise(sorted(schedule))
    return [later for earlier, later in pairs if later > day and schedule[later] != schedule[earlier]]


def _flat(values: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in values.items():
        yield from _flat(value, f"{prefix}{key}.") if isinstance(value, dict) else [(prefix + key, value)]

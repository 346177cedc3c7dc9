"""What a change of settings changes, and the days from which anything may be decided."""

from collections.abc import Iterator
from datetime import date
from typing import Any

from fairwatt.settings import Settings

YEARS = range(1972, 2199)
END_OF_DAYS = date(YEARS.stop, 1, 1)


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
    return list(changed_values(before.model_dump(), after.model_dump()))


def _flat(values: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in values.items():
        yield from _flat(value, f"{prefix}{key}.") if isinstance(value, dict) else [(prefix + key, value)]

"""Members, storage and settings as files. A file holds one set of terms, so later changes can only be reported."""

import json
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date
from itertools import groupby
from typing import Any

import polars as pl

from fairwatt.events.members import PAID_STATUSES, DecisionRecorded, Device
from fairwatt.rules.amendments import changed_keys, waiting_keys
from fairwatt.rules.periods import ONE_DAY
from fairwatt.settings import Settings

TERMS = ("capacity_kw", "group", "device", "can_curtail")
ABSENT = {"device": "none", "can_curtail": False}


@dataclass
class Register:
    settings: Settings
    differences: list[str] = field(default_factory=list)
    _in_force: Settings | None = None
    _now: dict[str, dict[str, Any]] = field(default_factory=dict)
    _listed: dict[str, dict[str, Any]] = field(default_factory=dict)

    def follow(self, decisions: list[DecisionRecorded], first_day: date, last_day: date) -> None:
        """Takes the decisions in the order in which they took effect."""
        due = sorted((decision for decision in decisions if decision.from_day <= last_day), key=lambda d: d.from_day)
        versions: dict[date, int] = {}
        for day, of_day in groupby(due, key=lambda decision: decision.from_day):
            changed: dict[str, None] = {}
            settings = None
            for decision in of_day:
                if decision.rules_version or not versions:
                    versions[day] = max([decision.rules_version or 1, *versions.values()])
                settings = decision.settings or settings
                for change in decision.changes:
                    self._now.setdefault(change.member, {}).update((k, v) for k, v in change if v is not None)
                    changed[change.member] = None
            if settings:
                self._take_settings(settings, day, is_first=day <= first_day)
            for member in changed:
                self._list(member, day)
        self.settings = self.settings.with_rules(versions)

    def members(self) -> pl.DataFrame:
        names: tuple[str, ...] = ("member", "capacity_kw", "group", "name", "joined", "left", "iban", "bic", "meter_id")
        if any(row.get("can_curtail") for row in self._listed.values()):
            names += ("can_curtail",)
        return pl.DataFrame({name: [row.get(name) for row in self._listed.values()] for name in names})

    def storage(self) -> pl.DataFrame:
        devices = {member: row.get("device") for member, row in self._listed.items()}
        rows = [{"member": m, **dict(device)} for m, device in devices.items() if isinstance(device, Device)]
        return pl.DataFrame(rows, infer_schema_length=None)

    def _take_settings(self, settings: Settings, day: date, *, is_first: bool) -> None:
        """A day's settings are compared with the day before's, so that each change is reported once."""
        if is_first:
            self.settings = settings
        elif keys := waiting_keys(changed_keys(self._in_force or self.settings, settings)):
            self.differences.append(f"{', '.join(keys)} changed on {day}")
        self._in_force = settings

    def _list(self, member: str, day: date) -> None:
        now = self._now[member]
        listed = self._listed.get(member)
        is_paid = now.get("status") in PAID_STATUSES
        if listed is not None:
            listed["meter_id"] = now.get("meter_id")
        if listed is None:
            self._listed |= {member: {**now, "joined": day}} if is_paid else {}
        elif not is_paid:
            listed.setdefault("left", day - ONE_DAY)
        elif "left" in listed:
            self.differences.append(f"'{member}' came back on {day}")
        elif changed := [name for name in TERMS if (ABSENT | now).get(name) != (ABSENT | listed).get(name)]:
            self.differences.append(f"the {changed[0]} of '{member}' changed on {day}")


def settings_text(settings: Settings) -> str:
    """
    >>> print(settings_text(Settings(name='The "Dale"', gate={"day_ahead_at": "10:30"})), end="")
    name = "The \\"Dale\\""
    <BLANKLINE>
    [gate]
    day_ahead_at = "10:30:00"
    """
    values = settings.model_dump(mode="json", exclude_defaults=True, exclude_none=True)
    rules = {"rules_version": settings.rules_version, "rules_changes": settings.rules_changes}
    return "".join(_table(values | {key: value for key, value in rules.items() if value}, ""))


def _table(values: dict[str, Any], path: str) -> Iterator[str]:
    plain = {key: value for key, value in values.items() if not isinstance(value, dict)}
    for key, value in plain.items():
        yield f"{key} = {json.dumps(value, ensure_ascii=False)}\n".replace("\x7f", "\\u007f")
    for key in (key for key in values if key not in plain):
        yield f"\n[{path}{key}]\n"
        yield from _table(values[key], f"{path}{key}.")

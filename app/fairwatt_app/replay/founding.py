"""The decisions that a folder's settings, members and storage amount to."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from typing import Any

from pydantic import ValidationError

from fairwatt.errors import InputError
from fairwatt.events.base import Event
from fairwatt.events.members import MAX_CHANGES, CooperativeFounded, Device, MemberChange, MembersChanged, RulesAdopted
from fairwatt.events.sites import site_in
from fairwatt.files import Table
from fairwatt.rules.amendments import END_OF_DAYS
from fairwatt.rules.periods import ONE_DAY, Calendar
from fairwatt.settings import Settings, versions
from fairwatt.settings.loading import describe

BY = "folder"


def founding_events(settings: Settings, members: Table, storage: Table, first_period: int) -> list[Event]:
    """Raises InputError for a member or a device that the register could not take."""
    first_day = Calendar.of(settings).day_of(first_period)
    devices = {row["member"]: _valid(Device, row, storage) for row in storage.rows.iter_rows(named=True)}
    changes: dict[date, list[tuple[int, MemberChange]]] = defaultdict(list)
    for row in members.rows.iter_rows(named=True):
        joined, left = max(row["joined"] or first_day, first_day), row["left"]
        if left is None or left >= joined:
            change = _valid(MemberChange, {**row, "device": devices.get(row["member"]), "site": site_in(row)}, members)
            changes[joined].append((row["line"], change))
        if left is not None and joined <= left < END_OF_DAYS:
            changes[left + ONE_DAY].append((row["line"], MemberChange(member=row["member"], status="left")))
    events: list[Event] = list(_charter(settings, first_period))
    for day, listed in sorted(changes.items()):
        for start in range(0, len(listed) if day <= END_OF_DAYS else 0, MAX_CHANGES):
            lines, some = zip(*listed[start : start + MAX_CHANGES], strict=True)
            events.append(
                MembersChanged(changes=list(some), from_day=day, source=members.name, lines=list(lines), by=BY)
            )
    return events


def _charter(settings: Settings, first_period: int) -> Iterator[Event]:
    version = settings.rules_version or versions.NEWEST_RULES
    yield CooperativeFounded(settings=settings, first_period=first_period, rules_version=version, by=BY)
    for day, later in sorted(settings.rules_changes.items()):
        yield RulesAdopted(rules_version=later, from_day=day, by=BY)


def _valid(model: type[Device] | type[MemberChange], row: dict[str, Any], table: Table) -> Any:
    try:
        return model.model_validate({name: row[name] for name in model.model_fields if name in row})
    except ValidationError as error:
        raise InputError(f"{table.name}, line {row['line']}: {describe(error)}") from None

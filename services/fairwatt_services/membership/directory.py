"""The directory of everyone who has ever applied or joined. Each has a permanent slot in a chunk of members."""

from dataclasses import dataclass, field
from datetime import date

import numpy as np

from fairwatt.events.base import CHUNK_MEMBERS, Model
from fairwatt.events.members import PAID_STATUSES, Device, MemberChange, RosterChunkIssued, Status
from fairwatt.runtime.state.shelves import Shelf

DEFAULT_GROUP = "all"
MAX_MEMBERS, MAX_GROUPS, MAX_DEVICES = 1_000_000, 1000, 1000


@dataclass(slots=True)
class Entry:
    """It is no model, since a million of those would take a gigabyte."""

    member: str
    status: Status
    capacity_kw: float
    group: int
    can_curtail: bool = False
    planned: dict[date, Status] = field(default_factory=dict)  # Decided, and not yet in effect.

    def status_on(self, day: date) -> Status:
        due = [planned for planned in self.planned if planned <= day]
        return self.planned[max(due)] if due else self.status


class Page(Model):
    """The entries of one chunk, in the order of their slots."""

    entries: list[Entry] = []


class Names(Model):
    """The groups and the owners of storage, in the order in which they first appeared."""

    groups: list[str] = []
    storage_owners: list[str] = []


class MemberDirectory:
    def __init__(self, shelf: Shelf) -> None:
        self._shelf = shelf
        self._names = shelf.get("names", Names) or Names()
        self._pages = [shelf.get(str(chunk), Page) or Page() for chunk in range(shelf.number("chunks", 1))]
        entries = (entry for page in self._pages for entry in page.entries)
        self._number_of = {entry.member: number for number, entry in enumerate(entries)}

    @property
    def chunks(self) -> int:
        return len(self._pages)

    @property
    def groups(self) -> list[str]:
        return self._names.groups

    def enrol(self, changes: list[MemberChange], day: date) -> tuple[list[MemberChange], dict[int, str]]:
        """Checks the changes that are to apply from a day.

        Returns those accepted, and the reason for each other row. A newcomer gets its slot now, but is not paid
        until the change is applied.
        """
        accepted, reasons = [], {}
        for row, change in enumerate(changes):
            if problem := self._problem(change, day):
                reasons[row] = problem
                continue
            if change.member not in self._number_of:
                defaults = {"status": change.status or "active", "group": change.group or DEFAULT_GROUP}
                change = change.model_copy(update=defaults)
                self._add(change)
            self._note_names(change)
            self._plan(change, day)
            accepted.append(change)
        self._shelf.put("names", self._names)
        return accepted, reasons

    def overrule(self, changes: list[MemberChange], day: date) -> dict[date, list[MemberChange]]:
        """Cancels later plans to admit a member that leaves or is expelled on this day.

        Returns, for each day of such a plan, the changes that repeat the departure.
        """
        repeats: dict[date, list[MemberChange]] = {}
        for change in changes:
            if change.status in ("expelled", "left"):
                for later, status in list(self._entry(change.member).planned.items()):
                    if later > day and status in PAID_STATUSES:
                        self._plan(change, later)
                        repeats.setdefault(later, []).append(MemberChange(member=change.member, status=change.status))
        return repeats

    def apply(self, change: MemberChange, day: date) -> int:
        """Puts a change into effect, and returns the member's chunk."""
        chunk, slot = divmod(self._number_of[change.member], CHUNK_MEMBERS)
        entry = self._pages[chunk].entries[slot]
        entry.status = change.status or entry.status
        entry.planned = {planned: status for planned, status in entry.planned.items() if planned != day}
        entry.capacity_kw = entry.capacity_kw if change.capacity_kw is None else change.capacity_kw
        entry.can_curtail = entry.can_curtail if change.can_curtail is None else change.can_curtail
        entry.group = entry.group if change.group is None else self.groups.index(change.group)
        self._shelf.put(str(chunk), self._pages[chunk])
        return chunk

    def is_paid(self, member: str) -> bool:
        return self._entry(member).status in PAID_STATUSES

    def roster_chunk(self, chunk: int, day: date) -> RosterChunkIssued:
        paid = {slot: e for slot, e in enumerate(self._pages[chunk].entries) if e.status in PAID_STATUSES}
        can_curtail = np.array([entry.can_curtail for entry in paid.values()])
        return RosterChunkIssued(
            day=day,
            chunk=chunk,
            members=[entry.member for entry in paid.values()],
            slots=np.array(list(paid)),
            capacity_kw=np.array([entry.capacity_kw for entry in paid.values()]),
            group=np.array([entry.group for entry in paid.values()]),
            on_probation=np.array([entry.status == "probation" for entry in paid.values()]),
            can_curtail=can_curtail if can_curtail.any() else None,
        )

    def _entry(self, member: str) -> Entry:
        chunk, slot = divmod(self._number_of[member], CHUNK_MEMBERS)
        return self._pages[chunk].entries[slot]

    def _plan(self, change: MemberChange, day: date) -> None:
        if change.status is not None:
            chunk = self._number_of[change.member] // CHUNK_MEMBERS
            self._entry(change.member).planned[day] = change.status
            self._shelf.put(str(chunk), self._pages[chunk])

    def _problem(self, change: MemberChange, day: date) -> str | None:
        is_new = change.member not in self._number_of
        if not is_new and change.status == "applied" and self._entry(change.member).status_on(day) in PAID_STATUSES:
            return f"'{change.member}' is already a member on {day}; to end that, set its status to left or expelled"
        group = change.group or (DEFAULT_GROUP if is_new else None)
        if is_new and (change.capacity_kw is None or change.status in ("expelled", "left")):
            return f"'{change.member}' is not in the register; to add it, give its capacity_kw"
        if is_new and len(self._number_of) >= MAX_MEMBERS:
            return f"a cooperative has at most {MAX_MEMBERS:,} members"
        if group and len(self.groups) >= MAX_GROUPS and group not in self.groups:
            return f"a cooperative has at most {MAX_GROUPS:,} groups"
        owners = self._names.storage_owners
        if isinstance(change.device, Device) and len(owners) >= MAX_DEVICES and change.member not in owners:
            return f"a cooperative has at most {MAX_DEVICES:,} storage devices"
        return None

    def _note_names(self, change: MemberChange) -> None:
        if change.group is not None and change.group not in self.groups:
            self.groups.append(change.group)
        if isinstance(change.device, Device) and change.member not in self._names.storage_owners:
            self._names.storage_owners.append(change.member)

    def _add(self, change: MemberChange) -> None:
        self._note_names(change)
        if len(self._pages[-1].entries) == CHUNK_MEMBERS:
            self._pages.append(Page())
            self._shelf.put("chunks", self.chunks)
        group = self.groups.index(change.group or DEFAULT_GROUP)
        entry = Entry(member=change.member, status="applied", capacity_kw=change.capacity_kw or 0, group=group)
        self._pages[-1].entries.append(entry)
        self._number_of[change.member] = len(self._number_of)
        self._shelf.put(str(self.chunks - 1), self._pages[-1])

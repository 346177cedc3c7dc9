"""The register: checks each decision, holds it until its day, and issues the rosters."""

from collections.abc import Iterable, Iterator
from datetime import date

from fairwatt.events.base import Event, Model
from fairwatt.events.clock import DayOpened, Ticked
from fairwatt.events.members import (
    CooperativeFounded,
    Decision,
    DecisionRecorded,
    Device,
    MemberChange,
    MembersChanged,
    RosterIssued,
    RulesAdopted,
    SettingsChanged,
)
from fairwatt.rules.amendments import UNDONE_LATER, changes_after
from fairwatt.rules.periods import ONE_DAY, Calendar
from fairwatt.runtime.delivery.screen import refuse
from fairwatt.runtime.rostered import HORIZON_DAYS
from fairwatt.runtime.state.shelves import State
from fairwatt.settings import Settings
from fairwatt.settings.cooperative import FIXED_FOR_LIFE
from fairwatt_services.membership.directory import MemberDirectory

Decided = tuple[dict[int, str], list[DecisionRecorded]]  # The reason against each rejected row, and what is recorded.


class Charter(Model):
    """The cooperative as of the last roster."""

    settings: Settings
    first_period: int
    next_day: date
    chunk_days: list[date] = []
    devices: dict[str, Device] = {}
    rules_version: int = 1
    adopted_version: int = 1  # The newest that is decided, which may still wait for its day.
    scheduled: dict[date, Settings] = {}


class Register:
    def __init__(self, state: State) -> None:
        self._shelf = state.shelf("register")
        self._directory = MemberDirectory(state.shelf("roll"))

    def handle(self, event: Event) -> Iterable[Event]:
        charter = self._shelf.get("charter", Charter)
        if isinstance(event, Ticked):
            self._shelf.put("now", event.at)
        elif isinstance(event, CooperativeFounded):
            return self._found(event, charter)
        elif charter is None:
            return refuse(event, "the cooperative has not been founded; start it with `fairwatt up`")
        elif isinstance(event, DayOpened):
            return self._open_days(event, charter)
        elif isinstance(event, SettingsChanged | MembersChanged):
            return self._decide(event, charter)
        elif isinstance(event, RulesAdopted):
            return self._adopt(event, charter)
        return ()

    def _found(self, event: CooperativeFounded, charter: Charter | None) -> Iterator[Event]:
        calendar = Calendar.of(event.settings)
        if charter is not None:
            is_repeat = charter.first_period == event.first_period
            yield from event.answer({} if is_repeat else {0: "the cooperative has already been founded"})
        elif calendar.period_at(event.first_period) != event.first_period:
            yield from event.refuse("first_period is not the start of a period")
        else:
            day = calendar.day_of(event.first_period)
            charter = Charter(settings=event.settings, first_period=event.first_period, next_day=day)
            charter.rules_version = charter.adopted_version = event.rules_version
            self._shelf.put("charter", charter)
            yield from event.answer({})
            yield self._recorded(event, day, settings=event.settings, rules_version=event.rules_version)

    def _adopt(self, event: RulesAdopted, charter: Charter) -> Iterator[Event]:
        yield from event.answer({})
        if event.rules_version > charter.adopted_version:
            charter.adopted_version, day = event.rules_version, max(event.from_day or date.min, charter.next_day)
            self._shelf.put("charter", charter)
            decision = self._recorded(event, day, rules_version=event.rules_version)
            self._shelf.push(f"due/{day}", decision)
            yield decision

    def _decide(self, event: SettingsChanged | MembersChanged, charter: Charter) -> Iterator[Event]:
        day = event.from_day or charter.next_day
        if day < charter.next_day:
            yield from event.refuse(f"the roster for {day} is already fixed; choose {charter.next_day} or later")
            return
        if isinstance(event, SettingsChanged):
            reasons, decisions = self._decide_settings(event, day, charter)
        else:
            reasons, decisions = self._decide_members(event, day)
        yield from event.answer(reasons)
        for decision in decisions:
            self._shelf.push(f"due/{decision.from_day}", decision)
            yield decision

    def _decide_settings(self, event: SettingsChanged, day: date, charter: Charter) -> Decided:
        """A change replaces all the settings, so it is recorded again for each later day that it overrules."""
        if fixed := [k for k in FIXED_FOR_LIFE if getattr(event.settings, k) != getattr(charter.settings, k)]:
            return {0: f"{fixed[0]} cannot change once the cooperative has started"}, []
        choice = event.if_scheduled or ("refuse" if charter.adopted_version > 1 else None)
        changes = changes_after({date.min: charter.settings, **charter.scheduled}, day)
        if choice == "refuse" and any(charter.scheduled[later] != event.settings for later in changes):
            return {0: UNDONE_LATER.format(day=changes[-1])}, []
        days = [day, *sorted(later for later in charter.scheduled if later > day and choice)]
        charter.scheduled |= dict.fromkeys(days, event.settings)
        self._shelf.put("charter", charter)
        return {}, [self._recorded(event, each, settings=event.settings) for each in days]

    def _decide_members(self, event: MembersChanged, day: date) -> Decided:
        changes, reasons = self._directory.enrol(event.changes, day)
        overruled = sorted(self._directory.overrule(changes, day).items())
        days = [(day, changes), *overruled] if changes else []
        return reasons, [self._recorded(event, each, changes=some) for each, some in days]

    def _recorded(
        self,
        event: Decision,
        day: date,
        *,
        settings: Settings | None = None,
        changes: Iterable[MemberChange] = (),
        rules_version: int | None = None,
    ) -> DecisionRecorded:
        at = self._shelf.number("now") or None
        return DecisionRecorded(
            from_day=day,
            at=at,
            by=event.by,
            reason=event.reason,
            settings=settings,
            changes=list(changes),
            rules_version=rules_version,
        )

    def _open_days(self, event: DayOpened, charter: Charter) -> Iterator[Event]:
        if (event.day - charter.next_day).days > HORIZON_DAYS:
            yield from refuse(event, f"{event.day} is more than {HORIZON_DAYS} days after the last roster")
            return
        while (day := charter.next_day) <= event.day:
            changed = self._apply_decisions(day, charter)
            for chunk in sorted(changed | set(range(len(charter.chunk_days), self._directory.chunks))):
                charter.chunk_days[chunk : chunk + 1] = [day]
                yield self._directory.roster_chunk(chunk, day)
            yield self._roster(day, charter, event.until)
            charter.next_day += ONE_DAY
            self._shelf.put("charter", charter)

    def _apply_decisions(self, day: date, charter: Charter) -> set[int]:
        """Returns the chunks that changed."""
        changed = set()
        charter.scheduled.pop(day, None)
        for decision in self._shelf.drain(f"due/{day}"):
            if isinstance(decision, DecisionRecorded):
                charter.settings = decision.settings or charter.settings
                charter.rules_version = max(charter.rules_version, decision.rules_version or 1)
                for change in decision.changes:
                    changed.add(self._directory.apply(change, day))
                    if change.device == "none":
                        charter.devices.pop(change.member, None)
                    elif change.device is not None:
                        charter.devices[change.member] = change.device
        return changed

    def _roster(self, day: date, charter: Charter, until: int | None) -> RosterIssued:
        periods = Calendar.of(charter.settings).periods_of(day)
        start = max(periods.start, charter.first_period)
        return RosterIssued(
            version=1 if charter.rules_version == 1 else 2,
            day=day,
            start=start,
            end=until if until is not None and start < until < periods.stop else periods.stop,
            first_period=charter.first_period,
            settings=charter.settings,
            settings_id=charter.settings.fingerprint(),
            chunk_days=charter.chunk_days,
            groups=self._directory.groups,
            devices={m: charter.devices[m] for m in sorted(charter.devices) if self._directory.is_paid(m)},
            rules_version=charter.rules_version,
        )

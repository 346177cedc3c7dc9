"""Works out again the readings that metering made from register values, which the log does not hold."""

from collections.abc import Callable, Iterable

from fairwatt.events.base import Event, PeriodEvent
from fairwatt.events.inputs import ReadingsSent
from fairwatt.events.members import RosterChunkIssued, RosterIssued
from fairwatt.events.meter_registers import RegisterSent, RegistersSent
from fairwatt.runtime.rostered import PeriodHandler
from fairwatt.runtime.rosters import Roster
from fairwatt.runtime.state.shelves import State
from fairwatt_services.metering.registers import Registers


class WithDifferences(PeriodHandler):
    """Listens to one partition of readings, and passes on each event and each reading that it gives rise to."""

    def __init__(self, state: State, listen: Callable[[Event], None]) -> None:
        super().__init__(state)
        self._registers = Registers(state, self.rosters)
        self._listen = listen

    def __call__(self, event: Event) -> None:
        if isinstance(event, RosterIssued | RosterChunkIssued | RegisterSent | RegistersSent):
            list(self.handle(event))
        else:
            self._listen(event)

    def on_period(self, event: PeriodEvent, roster: Roster) -> Iterable[Event]:
        if isinstance(event, RegisterSent | RegistersSent):
            return self._registers.follow(event, roster, self.handle)
        if isinstance(event, ReadingsSent):
            self._listen(event)
        return ()

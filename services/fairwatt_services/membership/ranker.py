from fairwatt.events.base import Event, PeriodEvent
from fairwatt.runtime.rostered import PeriodHandler
from fairwatt.runtime.rosters import Roster


class Ranker(PeriodHandler):
    def on_period(self, event: PeriodEvent, roster: Roster) -> list[Event]:
        return []

"""Readings and prices fill a period's sheet until its deadline. After that they are corrections."""

from collections.abc import Iterable, Iterator

from fairwatt.events.base import Event, PeriodEvent
from fairwatt.events.clock import Closing, CutoffReached, MeteringClosed, PricesClosed
from fairwatt.events.closed import PricesKnown
from fairwatt.events.inputs import Input, PricesSent, ReadingSent, ReadingsSent
from fairwatt.events.meter_registers import RegisterSent, RegistersSent
from fairwatt.runtime.period_set import PeriodSet
from fairwatt.runtime.rostered import PeriodHandler
from fairwatt.runtime.rosters import Roster
from fairwatt.runtime.state.shelves import State
from fairwatt_services.metering.curtailing import fix, follow_price
from fairwatt_services.metering.cutoffs import CutoffKeeper
from fairwatt_services.metering.entry import enter_prices, enter_reading, enter_readings
from fairwatt_services.metering.registers import Registers
from fairwatt_services.metering.sheet import Sheet

SHELF = "sheets"


class Metering(PeriodHandler):
    """Corrections wait for the clock's next tick, so that a thousand late readings make one revision."""

    def __init__(self, state: State) -> None:
        super().__init__(state)
        self._corrected = PeriodSet(state.shelf(SHELF), "corrected")
        self._cutoffs, self._registers = CutoffKeeper(state), Registers(state, self.rosters)

    def on_other(self, event: Event) -> Iterable[Event]:
        return self._cutoffs.pass_on(event) if isinstance(event, CutoffReached) else ()

    def on_period(self, event: PeriodEvent, roster: Roster) -> list[Event]:
        if isinstance(event, (RegisterSent, RegistersSent)):
            return list(self._registers.follow(event, roster, self.handle))
        shelf, period = self.state.shelf(SHELF, roster.day), event.period_start
        key = str(period)
        sheet = shelf.get(key, Sheet) or Sheet.blank(roster.members)
        if sheet.revision and isinstance(event, Input) and self._corrected.add(period):
            shelf.put(f"{period}/before", sheet.model_copy(deep=True))
        shelf.put(key, sheet)
        if type(event) is ReadingSent:
            reasons = enter_reading(event, sheet, roster)
            return list(event.answer(reasons)) if reasons or event.receipt else []
        if not roster.curtails:
            return self._enter(event, sheet, roster)
        if isinstance(event, Closing):
            return [*fix(period, sheet, roster), *self._enter(event, sheet, roster)]
        earlier_per_mwh, answers = sheet.prices.day_ahead_per_mwh, self._enter(event, sheet, roster)
        if isinstance(event, PricesSent):
            answers += follow_price(period, sheet, roster, earlier_per_mwh=earlier_per_mwh)
        return answers

    def _enter(self, event: PeriodEvent, sheet: Sheet, roster: Roster) -> list[Event]:
        period = event.period_start
        match event:
            case ReadingsSent():
                return list(event.answer(enter_readings(event, sheet, roster)))
            case PricesSent():
                return list(event.answer(enter_prices(event, sheet, roster)))
            case PricesClosed() if not sheet.prices_closed:
                sheet.prices_closed = True
                return [PricesKnown(period_start=period, prices=sheet.prices)]
            case MeteringClosed() if not sheet.revision:
                self.state.retire(SHELF, before=roster.recent_day(period))
                made_at = self._cutoffs.date_first_settlement(period, roster)
                return list(sheet.close(period, roster.members, made_at=made_at))
        return []

    def on_tick(self, periods: range | None) -> Iterator[Event]:
        for period, roster in self._corrected.take(self.rosters, periods):
            shelf = self.state.shelf(SHELF, roster.day)
            before, sheet = shelf.need(f"{period}/before", Sheet), shelf.need(str(period), Sheet)
            shelf.put(str(period), sheet)
            shelf.delete(f"{period}/before")
            made_at = self._cutoffs.date_revision(period, roster, self.ticked_at)
            yield from sheet.close(period, roster.members, before, made_at=made_at)
            if sheet.revision > before.revision:
                self._cutoffs.count_revision(roster, made_at)

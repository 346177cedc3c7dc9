"""A cooperative that a test drives an event at a time. By default a kWh earns 0.10, shared pro rata."""

from datetime import date, timedelta

from fairwatt.events.clock import DayOpened, Ticked
from fairwatt.events.inputs import ForecastsSent, PricesSent, ReadingsSent
from fairwatt.events.members import CooperativeFounded, MemberChange, MembersChanged
from fairwatt.rules.periods import parse_instant
from fairwatt.settings import Settings
from tests.support.deadlines import deadlines

FEED_IN = {"tariff": {"rule": "feed_in", "price_per_mwh": 100}, "sharing": {"rule": "pro_rata"}}
FIRST_DAY = date(2024, 6, 1)


class Cooperative:
    """Its periods are hours, counted from midnight on 1 June 2024. Close them in order.

    `members` gives each member's capacity in kW, or a dictionary of the fields of its `MemberChange`.
    """

    def __init__(self, world, members, settings, rules_version=1):
        self.world, self.start, self._last_closed = world, parse_instant("2024-06-01T00:00Z"), 0
        self.settings = Settings(period_minutes=60, gate={"minutes_before": 60}, **{**FEED_IN, **settings})
        changes = [
            MemberChange(member=member, **(terms if isinstance(terms, dict) else {"capacity_kw": terms}))
            for member, terms in members.items()
        ]
        world.send(
            CooperativeFounded(settings=self.settings, first_period=self.start, rules_version=rules_version),
            *(MembersChanged(changes=changes[n : n + 1000]) for n in range(0, len(changes), 1000)),
        )
        self.open_day(0)

    def period(self, hour):
        return self.start + 3600 * hour

    def open_day(self, number):
        self.world.send(DayOpened(day=FIRST_DAY + timedelta(days=number)))

    def forecast(self, kwh, hour=0):
        self.world.send(ForecastsSent(period_start=self.period(hour), members=[*kwh], forecast_kwh=[*kwh.values()]))

    def read(self, kwh, hour=0, **columns):
        period = self.period(hour)
        self.world.send(ReadingsSent(period_start=period, members=[*kwh], energy_kwh=[*kwh.values()], **columns))

    def price(self, hour=0, **per_mwh):
        prices = {f"{name}_per_mwh": price for name, price in per_mwh.items()}
        self.world.send(PricesSent(period_start=self.period(hour), **prices))

    def close(self, *hours):
        self.world.send(*(event for hour in hours for event in deadlines(self.period(hour))))
        self._last_closed = max(self._last_closed, *hours)

    def tick(self):
        """Turns the corrections so far into revisions, some hours after the last period that was closed."""
        self.world.send(Ticked(at=self.period(self._last_closed + 6)))

    def column(self, name, hour=0):
        query = f"SELECT member, {name} FROM net_postings WHERE period_start = ?"
        return dict(self.world.query(query, self.period(hour)))

    def total(self, name, hour=0):
        """The cooperative's own figure for a period that is settled."""
        ((value,),) = self.world.query(f"SELECT {name} FROM net_periods WHERE period_start = ?", self.period(hour))
        return value

    def journal(self):
        return self.world.query("SELECT revision, member, micros FROM postings ORDER BY ALL")

    def reasons(self):
        return [reason for (reason,) in self.world.query("SELECT reason FROM rejections ORDER BY log_offset, line")]

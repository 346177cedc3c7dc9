"""A small cooperative whose pay can be worked out in the head: 10 a MWh, so a kWh earns a cent."""

from datetime import date

from fairwatt.events.clock import DayOpened, Ticked
from fairwatt.events.inputs import ForecastsSent, PricesSent, ReadingsSent
from fairwatt.events.members import CooperativeFounded, MemberChange, MembersChanged
from fairwatt.rules.periods import parse_instant
from fairwatt.settings import Settings
from fairwatt_services.back_office.books import money
from tests.support.deadlines import GATE, METERING, PRICES, deadlines

# The examples that the IBAN registry and its users publish.
OWN_IBAN, IBANS = "DE89370400440532013000", ("NL91ABNA0417164300", "BE68539007547034", "AT611904300234573201")
ADDRESS = {"street": "Mühlenweg 1", "postcode": "24105", "city": "Kiel", "country": "DE"}
INVOICES = {"enabled": True, "vat_percent": 19, "vat_number": "DE123456789", **ADDRESS}
HOUR = 3600
JANUARY_ENDS = parse_instant("2024-02-01T00:00+01:00")
FEBRUARY, MARCH, APRIL = (parse_instant(f"2024-{month:02}-01T09:00+01:00") for month in (2, 3, 4))


class Books:
    """It starts `hours` before January 2024 ends in Berlin. Settle hours in order: -1 is the last of January."""

    def __init__(self, world, members=None, hours=1, **settings):
        self.world, self.cursor = world, world.ledger.cursor()
        members = members or {"ann": IBANS[0], "bob": IBANS[1]}
        defaults = {
            "name": "Windy & Söhne",
            "timezone": "Europe/Berlin",
            "period_minutes": 60,
            "gate": {"minutes_before": 60},
            "tariff": {"rule": "feed_in", "price_per_mwh": 10},
            "sharing": {"rule": "pro_rata"},
            "payouts": {"iban": OWN_IBAN, "minimum": 0},
        }
        self.settings = Settings.model_validate(defaults | settings)
        changes = [MemberChange(member=member, capacity_kw=10_000, iban=iban) for member, iban in members.items()]
        founded = CooperativeFounded(settings=self.settings, first_period=JANUARY_ENDS - hours * HOUR)
        world.send(founded, MembersChanged(changes=changes), DayOpened(day=date(2024, 2, 1)))

    def settle(self, hour, energy_kwh, forecast_kwh=None, prices=None):
        period, forecast_kwh = JANUARY_ENDS + hour * HOUR, forecast_kwh or energy_kwh
        self.world.send(
            ForecastsSent(period_start=period, members=list(forecast_kwh), forecast_kwh=list(forecast_kwh.values())),
            *deadlines(period, GATE),
            *([_prices(period, prices)] if prices else []),
            *deadlines(period, PRICES),
            _readings(period, energy_kwh),
            *deadlines(period, METERING),
        )

    def correct(self, hour, energy_kwh=None, prices=None):
        period = JANUARY_ENDS + hour * HOUR
        self.world.send(_prices(period, prices) if prices else _readings(period, energy_kwh), Ticked(at=FEBRUARY))

    def change(self, member, **fields):
        self.world.send(MembersChanged(changes=[MemberChange(member=member, **fields)]))

    def close(self, month="2024-01", at=FEBRUARY):
        self.world.send(money.close_month(self.cursor, month, at=at, by="treasurer"))
        return {statement.member: statement for statement in money.list_statements(self.cursor, month=month)}

    def pay(self, at=FEBRUARY):
        order = money.order_payout(self.cursor, at=at, by="treasurer")
        self.world.send(order)
        return dict(self.world.query("SELECT member, amount_cents FROM transfers WHERE payout = ?", order.number))


def _readings(period, energy_kwh):
    return ReadingsSent(period_start=period, members=list(energy_kwh), energy_kwh=list(energy_kwh.values()))


def _prices(period, prices):
    spot, up, down = prices
    return PricesSent(period_start=period, day_ahead_per_mwh=spot, up_per_mwh=up, down_per_mwh=down)

"""A pilot that goes through two month ends, with every kind of fee, adjustment and VAT treatment.

The fees are 2 a MWh, 5% of pay and 3 a month. Each member's pay is its energy times the price.

January has one day at 100 a MWh. The trader pays 2.00 less than the books, which all share by energy.

| Plant | kWh   | Pay    | Per MWh | 5%    | Month | Adjustments        | Net    | VAT                  |
| mill  | 720   | 72.00  | -1.44   | -3.60 | -3    | -0.60              | 63.36  | 19% of 92.48 = 17.57 |
| roof  | 240   | 24.00  | -0.48   | -1.20 | -3    | +10.00, -0.20      | 29.12  | with the mill        |
| barn  | 120   | 12.00  | -0.24   | -0.60 | -3    | -5.00, 5.00, -0.10 | 8.06   | exempt               |
| hill  | 1,200 | 120.00 | -2.40   | -6.00 | -3    | -1.00              | 107.60 | reverse charge       |
| shed  | 120   | 12.00  | -0.24   | -0.60 | -3    | -0.10              | 8.06   | exempt               |

February has an hour at -200 and one at 100, and the mill's January is corrected by 100 kWh. The trader pays 0.50 more
than the books, which the cooperative keeps.

| mill  | 200   | 20.00  | -0.40   | -1.00 | -3    |                    | 15.60  | 19% of 3.00 = 0.57   |
| roof  | 50    | -10.00 | -0.10   | +0.50 | -3    |                    | -12.60 | with the mill        |
| barn  | 200   | 20.00  | -0.40   | -1.00 | -3    |                    | 15.60  |                      |
| hill  | 100   | -20.00 | -0.20   | +1.00 | -3    |                    | -22.20 |                      |
| shed  | 0     | 0      | 0       | 0     | -3    | 1.00, not invoiced | -3.00  |                      |
"""

from decimal import Decimal

from fastapi.testclient import TestClient

from fairwatt.client import Client, Prices, Readings
from fairwatt.rules.periods import parse_instant
from fairwatt_services.back_office.books.register import last_decision
from tests.support.live import Live
from tests.support.pages import Visitor

SETTINGS = """\
name = "Dale & Söhne eG"
period_minutes = 60
[sharing]
rule = "pro_rata"
[fees]
per_mwh = 2
share = 0.05
per_month = 3
[payouts]
iban = "DE09000000000000000001"
hold_back_estimates = true
[invoices]
enabled = true
vat_percent = 19
street = "Am Deich 1"
postcode = "24105"
city = "Kiel"
country = "DE"
vat_number = "DE123456789"
[journal]
members = "1600"
input_vat = "1576"
"""
MEMBERS = """\
member,capacity_kw,name,owner,account_holder,iban,email,street,postcode,city,country,vat_treatment,vat_number,tax_number
mill,500,Old Mill,Ann,Ann Müller,DE79000000000000000002,ann@example.org,Weg 2,01067,Dresden,DE,standard,DE987654321,
roof,500,Roof <b> & Co,Ann,,,,,,,,,,
barn,500,Barn,,Ελένη Παπαδοπούλου,DE52000000000000000003,,Łódzka 3,,Győr,DE,exempt,,12/345/67890
hill,500,Hill,Вятър ООД,,DE25000000000000000004,,ул. Шипка 4,1000,София,BG,reverse charge,BG123456789,
shed,500,Shed,,ნინო Արամ,NL91ABNA0417164300,,Straat 5,1011,Amsterdam,NL,exempt,,
"""
PLANTS = ["mill", "roof", "barn", "hill", "shed"]
NEW_IBAN = "AT611904300234573201"
JANUARY, FEBRUARY, MARCH = (parse_instant(f"2025-{day}T00:00Z") for day in ("01-31", "02-01", "03-01"))
HOUR = 3600


class TwoMonths(Live):
    def __init__(self, world, folder):
        super().__init__(world, folder, settings=SETTINGS, members=MEMBERS)
        self.cursor, self.treasurer = world.ledger.cursor(), self.client(self.token("operator"))
        self.pages = Visitor(self.app, self.token("operator"))
        self._january()
        self._february()

    def client(self, token):
        return Client("http://127.0.0.1", token, http=TestClient(self.app))

    def _january(self):
        self._deliver(dict.fromkeys(range(JANUARY, FEBRUARY, HOUR), (100, [30, 10, 5, 50, 5])), until=FEBRUARY)
        self._submit("/money/adjustments", number=1, direction="credit", amount="10", member="roof", reason="Repair")
        self.treasurer.adjust(2, "-5.00", "A meter", member="barn")
        self._submit("/money/adjustments/reverse", adjustment=2, why="It was the cooperative's meter")
        self._book_trader("2025-01", invoiced="238.00", number=4, amount="-2.00", borne_by="all")
        self._submit("/money/close", month="2025-01")
        self._submit("/payouts/hold", member="shed", reason="The account is in doubt")
        self.treasurer.make_payout(1)

    def _february(self):
        hours = dict.fromkeys(range(FEBRUARY, MARCH, HOUR), (50, [0] * 5))
        hours |= {FEBRUARY + 5 * HOUR: (-200, [0, 50, 0, 100, 0]), FEBRUARY + 6 * HOUR: (100, [100, 0, 200, 0, 0])}
        self.treasurer.send(Readings(period_start=JANUARY, members=["mill"], energy_kwh=[130]), wait=0)
        self._deliver(hours, until=MARCH)
        self.treasurer.adjust(5, Decimal(1), "Paid in by bank", member="shed", on_invoice=False)
        self._book_trader("2025-02", invoiced="0.50", number=6, amount="0.50", borne_by="cooperative")
        self.treasurer.close_month("2025-02", refuse_estimates=True)
        self.treasurer.release_transfer(1)
        terms = {"capacity_kw": 500, "group": "all", "name": "Barn", "based_on": last_decision(self.cursor, "barn")}
        self._submit("/member/terms?member=barn", iban=NEW_IBAN, **terms)
        self.before_second_payout = self.pages.read("/payouts")
        self.treasurer.make_payout(2)

    def _deliver(self, hours, until):
        names = ("day_ahead_per_mwh", "up_per_mwh", "down_per_mwh")
        self.world.send(
            *(Prices(period_start=hour, **dict.fromkeys(names, price)) for hour, (price, _) in hours.items()),
            *(Readings(period_start=hour, members=PLANTS, energy_kwh=kwh) for hour, (_, kwh) in hours.items()),
        )
        self.go_to(until + HOUR + 1800)

    def _book_trader(self, month, *, invoiced, **booking):
        self._submit(f"/money/trader?month={month}", reference=f"T-{month}", total=invoiced)
        self._submit(f"/money/trader/book?month={month}", reason="The trader's invoice", **booking)

    def _submit(self, path, **fields):
        answer = self.pages.post(path, **fields)
        assert answer.status_code == 200, answer.text

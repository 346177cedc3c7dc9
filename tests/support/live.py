"""A live cooperative in one process: the real clock, services and back office, with time in the test's hands."""

from datetime import date

from fastapi.testclient import TestClient

from fairwatt.rules.periods import format_instant, parse_instant
from fairwatt.runtime.serving import Serving
from fairwatt_app.operations.pilot.founding import found, plan_founding
from fairwatt_services.back_office.office import Office
from fairwatt_services.back_office.office.access import authenticate, issue_token
from fairwatt_services.back_office.server.app import create_app
from fairwatt_services.clock.clock import Clock
from fairwatt_services.clock.recall import founding, last_tick

FIRST_DAY = date(2025, 1, 31)
HOURS = [format_instant(parse_instant("2025-01-31T00:00Z") + 3600 * hour) for hour in range(24)]
SETTINGS = """\
name = "Dale"
period_minutes = 60
[tariff]
rule = "feed_in"
price_per_mwh = 100
[sharing]
rule = "pro_rata"
[payouts]
iban = "DE09000000000000000001"
"""
MEMBERS = """\
member,capacity_kw,name,iban
mill,100,Mill,DE79000000000000000002
roof,50,Roof,DE52000000000000000003
"""
STORAGE = "member,capacity_kwh,charge_kw,discharge_kw\nbattery,40,20,20\n"


def write_folder(folder, settings=SETTINGS, members=MEMBERS, storage=None):
    folder.mkdir(parents=True, exist_ok=True)
    for name, text in {"cooperative.toml": settings, "members.csv": members, "storage.csv": storage}.items():
        if text:
            (folder / name).write_text(text)
    return folder


class Live:
    """It starts at midnight on 30 January 2025; the gate for the first day, the 31st, is at 11:00."""

    def __init__(self, world, folder, *, serving=None, **files):
        self.world = world
        plan = plan_founding(write_folder(folder, **files), first_day=FIRST_DAY, is_trial=True)
        self.tokens, self.now = {"operator": found(world.log, plan)}, plan.now
        self.restart_clock()
        self.go_to(self.now)
        serving = Serving(**{"request_burst": 10_000, **(serving or {})})
        self.office = Office(world.ledger, world.log, serving=serving, now=lambda: self.now, after_publish=world.send)
        self._app = None

    @property
    def app(self):
        self._app = self._app or create_app(self.office)
        return self._app

    def restart_clock(self):
        self.clock = Clock(self.world.log, founding(self.world.log), last_tick(self.world.log))

    def go_to(self, time):
        self.now = parse_instant(time) if isinstance(time, str) else time
        self.clock.advance(self.now)
        self.world.send()

    def token(self, who):
        """`who` is operator, meter or a member's id."""
        if who not in self.tokens:
            role, member = ("meter", None) if who == "meter" else ("member", who)
            operator = authenticate(self.office, self.tokens["operator"])
            self.tokens[who] = issue_token(self.office, operator, role, member=member)
        return self.tokens[who]

    def api(self, who):
        headers = {"Authorization": f"Bearer {self.token(who)}"} if who else {}
        return TestClient(self.app, base_url="http://127.0.0.1/api/v1", headers=headers)

    def send(self, who, kind, body, **query):
        """The outcome of a request that must succeed."""
        content = {"content": body} if isinstance(body, str | bytes) else {"json": body}
        response = self.api(who).post(f"/{kind}", params={"wait": 0.01, **query}, **content)
        assert response.status_code == 202, response.text
        return response.json()

    def settle_january(self):
        """Each hour the mill makes 30 kWh and the roof 10, and each forecast 1 kWh more."""
        for kind, field, extra in (("forecasts", "forecast_kwh", 1), ("readings", "energy_kwh", 0)):
            columns = {"members": ["mill", "roof"], field: [30 + extra, 10 + extra]}
            self.send("operator", kind, [{"period_start": hour, **columns} for hour in HOURS])
        self.go_to("2025-02-01T01:30Z")
        return self

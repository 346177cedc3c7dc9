"""A live cooperative and its edge in one process, with time in the test's hands."""

from fairwatt.rules.periods import parse_instant
from fairwatt.runtime.edge.calling import Manners
from fairwatt.runtime.edge.connections import Connections
from fairwatt_app.operations.edge import Edge
from fairwatt_services.forecaster.model.forecaster import Forecaster
from tests.support.live import Live

BRITISH = 'name = "Dale"\ncurrency = "GBP"\ntimezone = "Europe/London"\nperiod_minutes = 60\n'
FIXED_PRICE = BRITISH + '[tariff]\nrule = "feed_in"\nprice_per_mwh = 100\n'
OPERATOR, TRADER = "treasurer@example.org", "desk@example.com"
MEMBERS = """\
member,capacity_kw,group,technology,latitude,longitude,meter_id,email
mill,100,wind,wind,54.52,-3.14,1001,mill@example.org
roof,50,solar,solar,54.61,-3.02,1002,
"""


class Unattended(Live):
    """A pause that the edge takes for a service's sake passes at once."""

    def __init__(self, world, folder, settings, connections, members=MEMBERS):
        super().__init__(world, folder, settings=settings, members=members)
        (folder / "drop").mkdir()
        self.drop, self._slept = folder / "drop", 0
        self._connections = Connections(drop_folder=self.drop, **connections)
        self.restart_edge()

    def restart_edge(self):
        forecaster = Forecaster()

        def forecast(inputs, days, known_by):
            return [forecaster.forecast(inputs, day, known_by=known_by) for day in days]

        def sleep(seconds):
            self._slept += seconds

        manners = Manners(60, sleep=sleep, monotonic=lambda: self.now + self._slept)
        self.edge = Edge(self.office, self._connections, manners, forecast)
        self.office._health = self.edge.health

    def turn(self, seconds=0):
        self.go_to(self.now + seconds)
        for service in self.edge.services:
            service.turn()

    def run_to(self, time, step=3600):
        while self.now < parse_instant(time):
            self.turn(min(step, parse_instant(time) - self.now))

    def standing(self, name):
        return next((health.ok, health.detail) for health in self.edge.health() if health.name == name)

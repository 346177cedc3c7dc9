"""Puts the edge services together, each with its desk in the back office, and runs each in a thread of its own."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from fairwatt.runtime.edge.calling import Manners
from fairwatt.runtime.edge.connections import Connections
from fairwatt.runtime.edge.pace import EdgeTime
from fairwatt.runtime.edge.service import Supervised
from fairwatt_services.back_office.desks.desk import Desk
from fairwatt_services.back_office.desks.drops import DropDesk
from fairwatt_services.back_office.desks.forecasts import ForecastDesk
from fairwatt_services.back_office.desks.notices import NoticeDesk
from fairwatt_services.back_office.desks.prices import PriceDesk
from fairwatt_services.back_office.office import Office, ServiceHealth
from fairwatt_services.drop_folder.folder import DropFolder
from fairwatt_services.forecaster.live import LiveForecaster
from fairwatt_services.forecaster.open_meteo import OpenMeteo
from fairwatt_services.forecaster.workshop import Forecast, Workshop
from fairwatt_services.notifier.notifier import Notifier
from fairwatt_services.price_feed.feed import PriceFeed

TURN_SECONDS = 5
FAST_TURN_SECONDS = 0.2
STOP_SECONDS = 3


class Edge:
    def __init__(self, office: Office, connections: Connections, manners: Manners, forecast: Forecast) -> None:
        base = connections.weather_base
        desk = Desk(office)
        drops = DropFolder(DropDesk(office), connections.drop_folder, connections.drop_quiet_seconds, manners.monotonic)
        self.services: list[Supervised] = []
        for service in (
            drops,
            PriceFeed(PriceDesk(office), connections, manners),
            LiveForecaster(ForecastDesk(office), OpenMeteo(base, connections, manners) if base else None, forecast),
            Notifier(NoticeDesk(office, self.services, drops.problems), connections, manners),
        ):
            self.services.append(Supervised(service, desk))

    def has_started(self) -> bool:
        return all(service.has_started for service in self.services)

    def health(self) -> list[ServiceHealth]:
        """Of the services that are on."""
        standings = ((service.name, service.standing) for service in self.services)
        return [ServiceHealth(name, it.is_well, detail=it.detail) for name, it in standings if it]


@contextmanager
def running_edge(office: Office, connections: Connections, data_dir: Path) -> Iterator[Edge]:
    """A service that is waiting for the world is not waited for at the end."""
    stop = threading.Event()
    is_fast = office.serving.clock_speed > 1
    seconds = FAST_TURN_SECONDS if is_fast else TURN_SECONDS

    def keep_turning(service: Supervised) -> None:
        while not stop.wait(seconds if service.has_started else FAST_TURN_SECONDS):
            service.turn()
            if is_fast:
                edge_time.report(service.name, service.turned_at)

    workshop = Workshop()
    edge = Edge(office, connections, Manners(connections.outside_seconds), workshop.forecast)
    edge_time = EdgeTime(data_dir, (service.name for service in edge.services))
    threads = [threading.Thread(target=keep_turning, args=[s], name=s.name, daemon=True) for s in edge.services]
    for thread in threads:
        thread.start()
    try:
        yield edge
    finally:
        stop.set()
        workshop.close()
        for thread in threads:
            thread.join(STOP_SECONDS)

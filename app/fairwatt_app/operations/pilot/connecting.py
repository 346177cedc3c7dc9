"""A pilot's connections to the world, and the alert for when its back office cannot send one."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path

from fairwatt.errors import DependencyError, InputError
from fairwatt.runtime.edge.calling import Manners
from fairwatt.runtime.edge.connections import FILE_NAME, Connections
from fairwatt.runtime.edge.notices import Problem
from fairwatt.settings import Settings
from fairwatt_app.operations.pilot.starter import DROP_FOLDER
from fairwatt_services.notifier.alerts import Alerter, Problems

DOWN_SECONDS = 180
LOOK_SECONDS = 15


def connections_of(folder: Path) -> Connections:
    """The drop folder is by default the pilot's `drop`, if it has one."""
    connections = Connections.from_environment(folder)
    drop = (folder / (connections.drop_folder or DROP_FOLDER)).resolve()
    if connections.drop_folder and not drop.is_dir():
        raise InputError(f"FAIRWATT_DROP_FOLDER: {drop} is not a folder")
    if folder.resolve().is_relative_to(drop):
        raise InputError(f"FAIRWATT_DROP_FOLDER: {drop} holds the pilot's own files; name a folder of its own")
    return connections.model_copy(update={"drop_folder": drop}) if drop.is_dir() else connections


def lacking_connections(settings: Settings, connections: Connections) -> Iterator[str]:
    notices = settings.notices
    if settings.price_feed.source == "entsoe" and not connections.entsoe_token:
        yield f"No prices are fetched until {FILE_NAME} has FAIRWATT_ENTSOE_TOKEN."
    if settings.forecaster.enabled and not connections.weather_base:
        yield f"The house forecast has no weather until {FILE_NAME} has FAIRWATT_WEATHER_KEY or FAIRWATT_WEATHER_URL."
    if (notices.operators or notices.trader or notices.statements) and not connections.smtp_host:
        yield f"No mail is sent until {FILE_NAME} has FAIRWATT_SMTP_HOST."


class Lookout:
    """The notifier runs in the back office, so `fairwatt up` tells the operators when that, or Kafka, is down."""

    def __init__(self, connections: Connections, settings: Callable[[], Settings]) -> None:
        self._alerter = Alerter(connections, Manners(connections.outside_seconds))
        self._settings = settings
        self._problems = Problems()
        self._told = {"mail": dict[str, str](), "webhook": dict[str, str]()}

    def look(self, trouble: str, now: int) -> None:
        """`trouble` is why the back office is not ready, and is empty if it is."""
        self._problems.see([Problem("pilot", "the back office", trouble, DOWN_SECONDS)] if trouble else [], now)
        for channel in self._alerter.channels(settings := self._settings()):
            with suppress(DependencyError):
                for change in self._problems.changes(self._told[channel], now):
                    self._alerter.tell(channel, change, settings, now)
                    self._told[channel] = change.names if change.kind == "alert" else {}

    def keep_watch(self, trouble: Callable[[], str]) -> None:
        def watch() -> None:
            while True:
                time.sleep(LOOK_SECONDS)
                self.look(trouble(), int(time.time()))

        threading.Thread(target=watch, name="lookout", daemon=True).start()

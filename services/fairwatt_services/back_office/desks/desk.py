"""What every desk offers."""

from collections.abc import Iterable

import polars as pl

from fairwatt.errors import DependencyError
from fairwatt.events.base import Event
from fairwatt.events.topics import OPERATIONS
from fairwatt.settings import Settings
from fairwatt_services.back_office.office import Office

CATCH_UP_SECONDS = 60


class Desk:
    def __init__(self, office: Office) -> None:
        self._office = office

    def now(self) -> int:
        return self._office.now()

    def settings(self) -> Settings:
        return self._office.settings()

    def publish(self, events: Iterable[Event]) -> None:
        if listed := list(events):
            self._office.publish(listed)

    def catch_up(self) -> None:
        if not self._office.catch_up(CATCH_UP_SECONDS, only=OPERATIONS):
            raise DependencyError("the ledger is far behind the log")

    def first_period(self) -> int:
        return self._office.first_period()

    def _frame(self, query: str, **parameters: object) -> pl.DataFrame:
        with self._office.ledger.cursor() as ledger:
            return pl.DataFrame(ledger.sql(query, params=parameters).to_arrow_table())

"""Everything that one member's payment rested on, in one revision of one period."""

from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np

from fairwatt.events.closed import PeriodPrices
from fairwatt.events.members import RosterIssued
from fairwatt.reporting.formats import brief, money_with_currency
from fairwatt.rules.curtailment import is_curtailed
from fairwatt.rules.income import CooperativePosition, Income, divide_income
from fairwatt.rules.sharing import Producers
from fairwatt.rules.tariffs import Prices
from fairwatt.settings import Settings
from fairwatt_services.back_office.books.queries import Row
from fairwatt_services.back_office.web.history import NET_COLUMNS, roster_of
from fairwatt_services.back_office.web.page_request import NotFoundError, PageRequest

WITHHELD = "[withheld]"

_UP_TO = "period_start = $period AND revision <= $revision"
_COLUMNS = ("forecast_wh", "energy_wh", "capacity_wh", "crps_wh", "score", "weight_wh", "group_index", "flags")
_EVERYONE = f"""
SELECT member = $member AS is_own, {", ".join(f"arg_max({name}, revision) AS {name}" for name in _COLUMNS)}
FROM postings WHERE {_UP_TO} GROUP BY member ORDER BY member
"""
_OWN = f"SELECT {NET_COLUMNS}, max(history_count) AS history_count FROM postings WHERE {_UP_TO} AND member = $member"
_COOPERATIVE = f"""
SELECT *, sum(day_ahead_micros + real_time_micros) OVER () AS income_micros
FROM revisions WHERE {_UP_TO} QUALIFY revision = $revision
"""
_DELIVERIES = "FROM deliveries WHERE period_start = $period AND revision = $revision ORDER BY member"


@dataclass(frozen=True)
class Step:
    name: str
    formula: str
    working: str
    result: str
    is_payment: bool = False


@dataclass(frozen=True)
class Case:
    member: str
    period: int
    roster: RosterIssued
    own: Row
    cooperative: Row
    deliveries: list[Row]
    producers: Producers
    row: int  # The member's, among the producers.
    sees_all: bool

    @property
    def settings(self) -> Settings:
        return self.roster.settings

    @cached_property
    def prices(self) -> Prices:
        return PeriodPrices(**{name: self.cooperative[name] for name in PeriodPrices.model_fields}).for_rules()

    @cached_property
    def position(self) -> CooperativePosition:
        return CooperativePosition(**{each.name: self.cooperative[each.name] for each in fields(CooperativePosition)})

    @cached_property
    def income(self) -> Income:
        flows_wh = [(self.roster.devices[each["member"]], each["delivered_wh"]) for each in self.deliveries]
        return divide_income(self.settings, self.position, self.prices, flows_wh)

    @property
    def delivery(self) -> Row | None:
        return next((delivery for delivery in self.deliveries if delivery["member"] == self.member), None)

    def pooled(self, text: str) -> str:
        """A total over the producers, unless taking one's own part from it would leave one other member's."""
        return self._unless_one_other(text, self.producers.capacity_wh > 0)

    def grouped(self, text: str) -> str:
        """The same for a total over those who take part in the member's group."""
        producers = self.producers
        peers = (producers.group == producers.group[self.row]) & producers.wagers & (producers.capacity_wh > 0)
        return self.pooled(self._unless_one_other(text, peers))

    def stored(self, text: str) -> str:
        """The same for a total over the storage devices."""
        return text if self.sees_all or len(self.deliveries) - bool(self.delivery) != 1 else WITHHELD

    def money(self, micros: float) -> str:
        return money_with_currency(micros, self.settings.currency, exact=True)

    def _unless_one_other(self, text: str, counted: np.ndarray) -> str:
        return text if self.sees_all or counted.sum() - counted[self.row] != 1 else WITHHELD


def kwh(energy_wh: float) -> str:
    return f"{brief(energy_wh / 1000)} kWh"


def price(per_mwh: object) -> str:
    return f"{brief(np.asarray(per_mwh).item())}/MWh"


def load_case(request: PageRequest, member: str, period: int, revision: int) -> Case:
    keys = {"period": period, "revision": revision}
    cooperative = request.row(_COOPERATIVE, **keys)
    own = request.rows(_OWN, member=member, **keys)[0]
    if cooperative is None or own["revision"] is None:
        raise NotFoundError("there is no such payment; its period may not be settled yet")
    columns = request.ledger.execute(_EVERYONE, {"member": member, **keys}).fetchnumpy()
    everyone = {name: np.asarray(column) for name, column in columns.items()}
    row, weight_wh, group, flags = (everyone.pop(name) for name in ("is_own", "weight_wh", "group_index", "flags"))
    return Case(
        member=member,
        period=period,
        roster=roster_of(request, request.calendar.day_of(period)),
        own=own,
        cooperative=cooperative,
        deliveries=request.rows(_DELIVERIES, **keys),
        producers=Producers(
            **everyone,
            weight_wh=np.maximum(weight_wh, 0),
            has_weight=weight_wh >= 0,
            group=group.astype(np.int64),
            is_curtailed=is_curtailed(flags),
        ),
        row=int(row.argmax()),
        sees_all=request.who.is_operator,
    )

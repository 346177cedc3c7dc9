"""Listens to the services during a replay, and fills the arrays of its books."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from datetime import date

import numpy as np

from fairwatt.events import topics
from fairwatt.events.base import Event
from fairwatt.events.closed import DistributionsClosed, ReadingsClosed
from fairwatt.events.feedback import InputsRejected, PeriodParked
from fairwatt.events.members import RosterChunkIssued, RosterIssued
from fairwatt.events.payments import PaymentsPosted, PeriodSummary
from fairwatt.events.storage import OffersMade
from fairwatt.events.topics import Topic
from fairwatt.rules.arrays import Floats, Ints
from fairwatt.rules.curtailment import is_curtailed
from fairwatt.rules.inputs import Flag
from fairwatt.rules.plants import Plant
from fairwatt.rules.tariffs import Prices
from fairwatt.runtime.delivery.inbox import Position
from fairwatt.settings import Settings
from fairwatt_app.replay.span import Span
from fairwatt_app.research.replayed.books import Books, QuantileForecasts
from fairwatt_app.research.replayed.versions import VersionRecorder

WHOLE = ("forecast_wh", "energy_wh", "flags", "paid_micros")


class Recorder:
    """A sink for an engine of one partition.

    It keeps the quantiles of the `watched` members, and those of others where their reading is missing,
    since a watched member's output moves that estimate.
    """

    name = "recorder"
    topics: Sequence[Topic] = (topics.SCORING, topics.PAYMENTS, topics.OFFERS, topics.ACTIVITY, topics.REJECTIONS)

    def __init__(self, members: list[str], span: Span, watched: Collection[str], settings: Settings) -> None:
        self._members, self._span, self._watched, self._settings = members, span, set(watched), settings
        self._versions = VersionRecorder(span, settings, members=len(members))
        self._column = {member: column for column, member in enumerate(members)}
        self._row = {period: row for row, period in enumerate(p for day in span.days for p in span.periods_of(day))}
        shape = (len(self._row), len(members))
        self._whole = {name: np.zeros(shape, np.int64) for name in WHOLE}
        self._capacity_wh, self._crps_wh, self._weight_wh = np.zeros(shape), np.zeros(shape), np.full(shape, -1.0)
        self._group, self._storage_micros = np.zeros((2, len(members)), np.int64)
        self._totals, self._is_given = np.full((9, shape[0], 1), np.nan), np.zeros((shape[0], 1), bool)
        self._chunks: dict[int, Ints] = {}
        self._chunks_on: dict[date, dict[int, Ints]] = {}
        self._quantiles: dict[tuple[int, tuple[float, ...]], dict[int, Floats]] = defaultdict(dict)
        self._unsettled_parts: dict[tuple[int, int], list[DistributionsClosed]] = defaultdict(list)
        self._has_storage = False
        self.parked: dict[int, list[str]] = {}
        self._rejected = 0

    def position(self, topic: Topic) -> Position | None:
        return None

    def write(self, topic: Topic, events: Sequence[tuple[int, Event]], position: Position) -> None:
        for _, event in events:
            if topic is topics.SCORING:
                self._on_input(event)
            elif isinstance(event, PaymentsPosted):
                self._on_payments(event)
            elif isinstance(event, OffersMade):
                self._is_given[[self._row[o.period_start] for o in event.offers if o.strategy == "given"]] = True
            elif isinstance(event, PeriodParked):
                self.parked[event.period_start] = list(event.missing)
            elif isinstance(event, InputsRejected):
                self._rejected += len(event.rejections)

    def unsettled(self) -> list[int]:
        return [period for period, row in self._row.items() if np.isnan(self._totals[0, row, 0])]

    def books(self, *, unreadable: int) -> Books:
        shared, crps, forecast, offer, energy, capacity, spot, up, down = self._totals
        return Books(
            settings=self._settings,
            members=self._members,
            group=self._group,
            period_start=np.array(list(self._row)),
            day=np.array([self._span.calendar.day_of(period).toordinal() for period in self._row]),
            capacity_wh=self._capacity_wh,
            forecast_wh=self._whole["forecast_wh"],
            energy_wh=self._whole["energy_wh"],
            flags=self._whole["flags"],
            versions=self._versions.versions(),
            rules_2_from=self._versions.rules_2_from,
            crps_wh=self._crps_wh,
            weight_wh=self._weight_wh,
            paid_micros=self._whole["paid_micros"],
            storage_micros=self._storage_micros,
            cooperative=Plant(forecast_wh=forecast, offer_wh=offer, energy_wh=energy, capacity_wh=capacity),
            cooperative_crps_wh=crps,
            is_offer_given=self._is_given,
            prices=Prices(spot=spot, up=up, down=down),
            shared_micros=shared,
            has_storage=self._has_storage,
            rejected=self._rejected + unreadable,
            quantiles=self._quantiles_by_member(),
            watched=frozenset(self._column[member] for member in self._watched if member in self._column),
        )

    def _columns(self, members: list[str]) -> Ints:
        return np.array([self._column[member] for member in members], np.int64)

    def _on_input(self, event: Event) -> None:
        if isinstance(event, RosterChunkIssued):
            self._chunks = {**self._chunks, event.chunk: self._columns(event.members)}
        elif isinstance(event, RosterIssued):
            self._chunks_on[event.day] = self._chunks
            self._has_storage |= bool(event.devices)
        elif isinstance(event, ReadingsClosed):
            columns = self._chunks_on[self._span.calendar.day_of(event.period_start)][event.chunk]
            self._versions.add(event, columns)
        elif isinstance(event, DistributionsClosed) and self._watched:
            self._unsettled_parts[event.period_start, event.chunk].append(event)

    def _keep_quantiles(self, posted: PaymentsPosted) -> None:
        for part in self._unsettled_parts.pop((posted.period_start, posted.chunk), ()):
            row, levels = self._row[part.period_start], tuple(part.levels)
            unread = (posted.facts.flags[part.rows] & int(Flag.NO_READING)).tolist()
            stopped = is_curtailed(posted.facts.flags[part.rows]).tolist()
            forecasts = zip(part.members, part.table(), unread, stopped, strict=True)
            for member, values_wh, is_unread, is_stopped in forecasts:
                if (is_unread or member in self._watched) and not is_stopped:
                    self._quantiles[self._column[member], levels][row] = values_wh.copy()

    def _on_payments(self, posted: PaymentsPosted) -> None:
        row, columns = self._row[posted.period_start], self._columns(posted.members)
        facts, amounts = posted.facts, posted.amounts
        for name in ("forecast_wh", "energy_wh", "flags"):
            self._whole[name][row, columns] = getattr(facts, name)
        self._crps_wh[row, columns], self._weight_wh[row, columns] = facts.crps_wh, facts.weight_wh
        self._capacity_wh[row, columns], self._group[columns] = posted.capacity_wh, posted.group
        self._whole["paid_micros"][row, columns] += amounts.production_micros()
        self._storage_micros[columns] += amounts.storage_micros
        self._keep_quantiles(posted)
        if posted.summary:
            self._totals[:, row, 0] = _totals(posted.summary)

    def _quantiles_by_member(self) -> dict[int, list[QuantileForecasts]]:
        found = defaultdict(list)
        for (column, levels), by_row in self._quantiles.items():
            values_wh = np.sort(np.array(list(by_row.values())), axis=1)
            found[column].append(QuantileForecasts(np.array(list(by_row)), np.array(levels), values_wh))
        return dict(found)


def _totals(summary: PeriodSummary) -> tuple[object, ...]:
    position, prices = summary.scored.position, summary.scored.position.prices.for_rules()
    plant = (position.forecast_wh, position.producers_offer_wh, position.producers_energy_wh, position.capacity_wh)
    settled = (summary.producers_income_micros, summary.scored.producers_crps_wh)
    return *settled, *plant, prices.spot, prices.up, prices.down

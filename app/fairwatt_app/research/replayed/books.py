"""A replay as arrays, net of all revisions: a row a period, and a column a member in order of id."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from fairwatt.rules.arrays import Bools, Floats, Ints
from fairwatt.rules.curtailment import is_curtailed
from fairwatt.rules.history import accuracy_score, error_scale
from fairwatt.rules.late_data import is_actual
from fairwatt.rules.plants import Plant
from fairwatt.rules.rolling import Timeline
from fairwatt.rules.sharing import Producers, exact_lines
from fairwatt.rules.tariffs import Position, Prices, income_micros
from fairwatt.rules.weights import mean_reading_wh
from fairwatt.settings import Settings
from fairwatt_app.research.replayed.versions import Coverage, ReadingVersions
from fairwatt_services.bidding.last_error import uses_last_error

CELLS_AT_ONCE = 200_000
ROUNDING_MICROS = 3  # The most by which rounding moves one member's payment in one period.


@dataclass(frozen=True)
class QuantileForecasts:
    """Those of one member's forecasts that have the same levels."""

    rows: Ints
    levels: Floats
    values_wh: Floats


@dataclass(frozen=True, kw_only=True)
class Books:
    """A member has zeros, and no weight above zero, on days when it is not in the cooperative."""

    settings: Settings
    members: list[str]
    group: Ints
    period_start: Ints
    day: Ints
    capacity_wh: Floats
    forecast_wh: Ints
    energy_wh: Ints
    flags: Ints
    versions: ReadingVersions  # What histories and weights learn from.
    rules_2_from: int  # The ordinal of the first day that is not under rules version 1.
    crps_wh: Floats
    weight_wh: Floats
    paid_micros: Ints  # For production.
    storage_micros: Ints  # One total a member.
    cooperative: Plant  # Its producers.
    cooperative_crps_wh: Floats
    is_offer_given: Bools
    prices: Prices
    shared_micros: Floats  # What the sharing rule divided.
    has_storage: bool
    rejected: int  # Rows of the folder's files.
    quantiles: dict[int, list[QuantileForecasts]] = field(default_factory=dict)
    watched: frozenset[int] = frozenset()  # The members whose quantiles were all kept.

    @cached_property
    def timeline(self) -> Timeline:
        return Timeline(self.day, self.settings.history, (self.versions.period, self.versions.known_from))

    @cached_property
    def coverage(self) -> Coverage:
        return Coverage(self.versions, capacity_wh=self.capacity_wh, group=self.group)

    @cached_property
    def mean_readings_wh(self) -> Floats:
        return self.mean_readings_of_wh(slice(None))

    @cached_property
    def producers(self) -> Ints:
        return np.flatnonzero(self.capacity_wh.any(axis=0))

    @property
    def offers_are_plain(self) -> bool:
        """Whether nothing but the period's own forecasts, or a given offer, decides the position."""
        bidding = self.settings.bidding
        is_answered = self.has_storage or self.settings.curtailment.enabled or uses_last_error(self.settings)
        return not is_answered and bidding.strategy in ("forecast", "given")

    @property
    def one_price_share(self) -> float:
        return float(np.mean(np.equal(self.prices.up, self.prices.down)))

    @property
    def has_one_imbalance_price(self) -> bool:
        return self.one_price_share == 1

    def mean_readings_of_wh(self, columns: slice | list[int]) -> Floats:
        """A row a day: each member's mean reading in the day's window, or -1 if it has too few for a weight."""
        timeline, is_in = self.timeline, (self.capacity_wh[:, columns] > 0)[self.timeline.period]
        is_in &= ~is_curtailed(self.versions.flags[:, columns])
        has_actual = is_in & is_actual(self.versions.flags[:, columns])
        # Under rules version 1 a single reading is enough, so no period of membership counts against it.
        is_counted = is_in & ~self.versions.is_for_rules_1[:, None]
        return mean_reading_wh(
            total_wh=timeline.window_totals(self.versions.energy_wh[:, columns] * has_actual),
            actual_periods=timeline.window_totals(has_actual),
            member_periods=timeline.window_totals(is_counted),
        )

    def stretches(self) -> Iterator[slice]:
        """Yields slices of a few periods each, so that working memory stays small."""
        size = max(CELLS_AT_ONCE // len(self.members), 1)
        return (slice(start, start + size) for start in range(0, len(self.day), size))

    def prices_in(self, rows: slice) -> Prices:
        spot, up, down = (np.asarray(price)[rows] for price in (self.prices.spot, self.prices.up, self.prices.down))
        return Prices(spot=spot, up=up, down=down)

    def facts_in(self, rows: slice) -> Producers:
        forecast_wh, capacity_wh, crps_wh = self.forecast_wh[rows], self.capacity_wh[rows], self.crps_wh[rows]
        scale_wh = error_scale(forecast_wh=forecast_wh, capacity_wh=capacity_wh, floor=self.settings.history.floor)
        return Producers(
            forecast_wh=forecast_wh,
            energy_wh=self.energy_wh[rows],
            capacity_wh=capacity_wh,
            crps_wh=crps_wh,
            score=accuracy_score(crps_wh=crps_wh, scale_wh=scale_wh),
            weight_wh=np.maximum(self.weight_wh[rows], 0),
            has_weight=self.weight_wh[rows] >= 0,
            group=self.group,
            is_curtailed=is_curtailed(self.flags[rows]),
        )

    def shares_micros(self) -> Iterator[Floats]:
        """Each stretch's pay under the settings' sharing rule, as settlement has it before rounding."""
        for rows in self.stretches():
            prices, facts = self.prices_in(rows), self.facts_in(rows)
            yield exact_lines(self.settings, self.shared_micros[rows], prices.spot, facts, prices=prices).total()

    def alone_totals_micros(self) -> Floats:
        """What each member would earn selling its own forecast under the settings' tariff."""
        totals = np.zeros(len(self.members))
        for rows in self.stretches():
            own = self.facts_in(rows)
            position = Position(
                forecast_wh=own.forecast_wh,
                offer_wh=own.forecast_wh,
                energy_wh=own.energy_wh,
                crps_wh=own.crps_wh,
                score=own.score,
            )
            totals += np.rint(income_micros(self.settings.tariff, position, self.prices_in(rows))).sum(axis=0)
        return totals

"""Writes the days before a cooperative's first into its handlers' state, as the handlers themselves would have."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date, timedelta

import numpy as np

from fairwatt.events.base import CHUNK_MEMBERS
from fairwatt.rules.arrays import Floats
from fairwatt.rules.history import history_days
from fairwatt.rules.ranking import error_sums
from fairwatt.runtime.config import Deployment
from fairwatt.runtime.delivery.inbox import Position
from fairwatt.runtime.delivery.machine import OUTBOX, POSITION
from fairwatt.runtime.delivery.outbox import pack
from fairwatt.runtime.engines.readers import state_key
from fairwatt.runtime.state.archive import Archive, Pages
from fairwatt.runtime.state.shelves import State
from fairwatt.runtime.state.store import Store, connect
from fairwatt.runtime.state.tiers import Tiers
from fairwatt.settings import Settings
from fairwatt_app.operations.wiring import HANDLERS
from fairwatt_services.membership import contributions, window
from fairwatt_services.scoring.days import FIRST_SETTLED, SHELF

PERIODS = 48


def seed_past(deployment: Deployment, pages: Pages, settings: Settings, first_day: date, capacity_kw: Floats) -> None:
    """Fills every member's error history and ranking window."""
    random = np.random.default_rng(2)
    for chunk, start in enumerate(range(0, len(capacity_kw), CHUNK_MEMBERS)):
        own_kw = capacity_kw[start : start + CHUNK_MEMBERS]
        with _state_of("scoring", chunk % deployment.partitions, deployment, pages) as state:
            for day in _days_before(first_day, history_days(first_day, settings.history)[0]):
                for name, table in _history_tables(own_kw, random).items():
                    state.shelf(SHELF, day).put(f"{chunk}/{FIRST_SETTLED}/{name}", table)
                state.shelf(SHELF, day).put(f"{chunk}/versions", np.array([FIRST_SETTLED]))
        with _state_of("ranker", 0, deployment, pages) as state:
            sums = _ranking_sums(own_kw, random)
            for day in _days_before(first_day, first_day - timedelta(days=settings.membership.window_days - 1)):
                state.shelf(f"{window.SHELF}-2", day).put(str(chunk), sums)


def _days_before(end: date, start: date) -> list[date]:
    return [start + timedelta(days=number) for number in range((end - start).days)]


def _history_tables(capacity_kw: Floats, random: np.random.Generator) -> dict[str, np.ndarray]:
    errors = random.standard_normal((len(capacity_kw), PERIODS), np.float32) / 4
    actual_wh = (capacity_kw[:, None] * 500 * (0.5 + errors).clip(0, 1)).astype(np.int32)
    periods = np.full((len(capacity_kw), 3), (PERIODS, PERIODS, 0))
    return {"errors": errors, "actual": actual_wh, "totals": np.column_stack([actual_wh.sum(axis=1), periods])}


def _ranking_sums(capacity_kw: Floats, random: np.random.Generator) -> Floats:
    """One day's sums, a row a member."""
    error_wh = random.normal(0, 50 * capacity_kw, (PERIODS, len(capacity_kw)))
    mean_wh, counted = error_wh.mean(axis=1, keepdims=True), np.ones(error_wh.shape, bool)
    sums = np.empty((contributions.CLIMATOLOGY + 1, len(capacity_kw)))
    sums[contributions.ERRORS] = error_sums(error_wh=error_wh, group_mean_wh=mean_wh, counted=counted)
    sums[[contributions.MARGINAL, contributions.PAR]] = 700_000 * capacity_kw
    sums[contributions.CAPACITY], sums[contributions.DAYS] = capacity_kw, 1
    sums[contributions.CRPS], sums[contributions.CLIMATOLOGY] = 0.7 * np.abs(error_wh).sum(axis=0), 4000 * capacity_kw
    return np.ascontiguousarray(sums.T)


@contextmanager
def _state_of(handler: str, partition: int, deployment: Deployment, pages: Pages) -> Iterator[State]:
    """It is saved as that of a handler which has read nothing yet."""
    (spec,) = (spec for spec in HANDLERS if spec.name == handler)
    with connect(deployment.redis_url.get_secret_value()) as client:
        store = Store(client, state_key(deployment.prefix, handler, partition))
        state = State(Tiers(store, Archive(pages), store.open()))
        yield state
        position = Position(version=spec.state_version, partitions=deployment.partitions)
        state.save({POSITION: position.model_dump_json().encode(), OUTBOX: pack([])})

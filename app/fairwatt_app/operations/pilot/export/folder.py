"""Puts the folder together."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from itertools import takewhile
from pathlib import Path

import polars as pl

from fairwatt.errors import InputError
from fairwatt.events.base import Event
from fairwatt.events.members import DecisionRecorded
from fairwatt.events.topics import FORECASTS, PAYMENTS, READINGS
from fairwatt.files import Kind, write_csv
from fairwatt.files.folder import HOUSE
from fairwatt.files.values.plants import meter_key, meters_of
from fairwatt.rules.gates import periods_from
from fairwatt.rules.periods import Calendar, format_instant
from fairwatt.runtime.delivery.log import Log
from fairwatt.settings.edge import ForecasterSettings
from fairwatt.settings.pay import price_limit_per_mwh
from fairwatt_app.operations.pilot.export.differences import WithDifferences
from fairwatt_app.operations.pilot.export.recording import replayer
from fairwatt_app.operations.pilot.export.register import Register, settings_text
from fairwatt_app.operations.pilot.export.series import HEADERS, Gates, Meters, Series
from fairwatt_services.clock.recall import founding

MAX_DIFFERENCES = 20
CURTAILED = """
[files]
already_curtailed = true
"""
AS_SENT = """
# These readings were settled as they stand, so no doubt about them stops a replay.
[files.options.readings]
values = "interval"
sign = "positive"
scale = 1
any_hours = true
"""


@dataclass(frozen=True)
class Exported:
    """`differences` are what happened that a replay folder cannot say."""

    first_day: date
    last_day: date
    differences: list[str]


def check_empty(out: Path) -> None:
    if out.exists() and (not out.is_dir() or any(out.iterdir())):
        raise InputError(f"{out} is in use; give --out a new or empty folder")


def export(log: Log, out: Path) -> Exported:
    """Only whole days, since a day's offers and storage are planned together."""
    if (founded := founding(log)) is None:
        raise InputError("the cooperative has not been founded, so there is nothing to export")
    calendar = Calendar.of(founded.settings)
    register = Register(founded.settings)
    house = Series(calendar)
    series, decisions = _read(log, calendar, founded.settings.currency, house)
    periods = _whole_days(series, founded.first_period)
    first_day, last_day = calendar.day_of(periods[0]), calendar.day_of(periods[-1])
    register.follow(decisions, first_day, last_day)
    frames = {kind: _without_meter_names(series.frame(kind, periods), register.members()) for kind in HEADERS}
    settings = register.settings.model_copy(update={"forecaster": ForecasterSettings()})
    out.mkdir(parents=True, exist_ok=True)
    text = settings_text(settings) + (CURTAILED if settings.curtailment.enabled else "") + AS_SENT
    (out / "cooperative.toml").write_text(text, encoding="utf-8")
    if not (made := house.frame("forecasts", periods)).is_empty():
        write_csv(made, out / HOUSE)
    for kind, frame in {**frames, "members": register.members(), "storage": register.storage()}.items():
        if kind not in ("storage", "offers", "prices") or not frame.is_empty():
            write_csv(frame, out / f"{kind}.csv")
    return Exported(first_day, last_day, [*_gaps(series, frames, periods), *register.differences][:MAX_DIFFERENCES])


def _read(log: Log, calendar: Calendar, currency: str, house: Series) -> tuple[Series, list[DecisionRecorded]]:
    """Readings come first: whatever they show to be metered was forecast, and decided on, earlier."""
    series = Series(calendar, price_limit_per_mwh(currency))
    decisions = []

    def keep_decision(event: Event) -> None:
        if isinstance(event, DecisionRecorded):
            decisions.append(event)

    with replayer(log) as replay:
        replay(READINGS, lambda state: WithDifferences(state, Meters(series)))
        replay(FORECASTS, lambda _: Gates(series, house))
        replay(PAYMENTS, lambda _: keep_decision)
    return series, decisions


def _without_meter_names(rows: pl.DataFrame, members: pl.DataFrame) -> pl.DataFrame:
    """An event that names a meter in place of its member was rejected, but in a file it would be matched and paid."""
    if "member" not in rows.columns or rows.is_empty() or not members["meter_id"].count():
        return rows
    name = pl.col("member")
    is_meter = meter_key(name).is_in(meters_of(members)["key"].implode()).fill_null(False)
    return rows.filter(~is_meter | name.is_in(members["member"].implode()))


def _whole_days(series: Series, first_period: int) -> list[int]:
    calendar = series.calendar
    metered = list(takewhile(series.metered.__contains__, periods_from(calendar, first_period)))
    unfinished = calendar.day_of(metered[-1] + calendar.step if metered else first_period)
    if not (periods := [period for period in metered if period < calendar.start_of(unfinished)]):
        raise InputError(f"no whole day has been metered yet; the first is {unfinished}")
    return periods


def _gaps(series: Series, frames: dict[Kind, pl.DataFrame], periods: list[int]) -> Iterator[str]:
    if reduced := sum(series.reduced[period] for period in periods):
        yield f"{reduced:,} forecasts were samples, normal or beta, which a file holds only as points"
    for which, period in (("first", periods[0]), ("last", periods[-1])):
        name = format_instant(period)
        if not any(name in frames[kind]["period_start"].cast(pl.String) for kind in ("forecasts", "readings")):
            yield f"the {which} period, {name}, has no forecast or reading, and a replay covers only its data"

"""Founds a cooperative from its folder: settings, members, the first operator's token and the first tick."""

import hashlib
import time
from contextlib import closing
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path

import polars as pl

from fairwatt.errors import InputError
from fairwatt.events.clock import Ticked
from fairwatt.events.topics import MEMBERS
from fairwatt.files import KINDS, Folder, Table
from fairwatt.files.folder import assemble_folder, folder_settings, read_folder
from fairwatt.rules.amendments import YEARS
from fairwatt.rules.gates import check_days_exist, first_open_period
from fairwatt.rules.periods import Calendar, format_instant
from fairwatt.runtime.config import Deployment
from fairwatt.runtime.delivery.log import Log, route
from fairwatt.runtime.engines.kafka_log import KafkaLog
from fairwatt.runtime.serving import Serving
from fairwatt_app.replay.founding import founding_events
from fairwatt_services.back_office.office.access import new_token
from fairwatt_services.clock.recall import founding, last_tick

DAY_AHEAD_NOTICE_SECONDS = 3600


@dataclass(frozen=True)
class Plan:
    """A founding that has been checked. `now` is where the clock starts."""

    folder: Folder
    first_period: int
    now: int


def found_deployment(folder: Path, *, first_day: date | None) -> tuple[Plan, str]:
    """Founds the cooperative on the Kafka that the environment names. Returns the plan and the operator's token."""
    deployment = Deployment.from_environment()
    if "kafka" not in deployment.model_fields_set:
        raise InputError(
            f"set FAIRWATT_KAFKA to the brokers' HOST:PORT; or, on one machine, run `fairwatt up {folder}`"
        )
    plan = plan_founding(folder, first_day=first_day, is_trial=Serving.from_environment().clock_speed > 1)
    with closing(KafkaLog(deployment)) as log:
        log.create_topics()
        if last_tick(log) is not None:
            raise InputError("the cooperative has already been founded; `fairwatt amend` changes its settings")
        return plan, found(log, plan)


def plan_founding(folder: Path, *, first_day: date | None, is_trial: bool) -> Plan:
    """The first gate must still be open, so a real cooperative starts later, and a trial sets its clock back."""
    inputs = _read(folder)
    calendar = Calendar.of(inputs.settings)
    now = int(time.time())
    if first_day and first_day.year not in YEARS:
        raise InputError(f"--from must be in the years {YEARS[0]} to {YEARS[-1]}")
    first_period = calendar.start_of(first_day) if first_day else _earliest(calendar, now)
    check_days_exist(calendar, calendar.day_of(first_period), calendar.day_of(now))
    if is_trial:
        now = calendar.opening_of(calendar.day_of(first_period))
    elif calendar.gate_of(first_period) < now:
        gate = format_instant(calendar.gate_of(first_period))
        raise InputError(f"--from {first_day}: its gate closed at {gate}; choose a later day, or use `fairwatt replay`")
    founding_events(inputs.settings, inputs.members, inputs.storage, first_period)
    return Plan(inputs, first_period, now)


def found(log: Log, plan: Plan) -> str:
    """Returns the first operator's token. Nothing starts until the last event, so a broken attempt can be redone."""
    inputs, settings, first_period, now = plan.folder, plan.folder.settings, plan.first_period, plan.now
    if earlier := founding(log):
        settings, first_period = earlier.settings, earlier.first_period
        now = min(now, Calendar.of(settings).gate_of(first_period))
    events = founding_events(settings, inputs.members, inputs.storage, first_period)
    token, issued = new_token("operator", member=None, label="First operator", by="founding", at=now)
    ticks = route([Ticked(at=now)], log.partitions)
    log.send([*(tick for tick in ticks if tick.topic == MEMBERS.name), *route([*events, issued], log.partitions)])
    log.send(ticks)
    return token


def describe_start(plan: Plan, token: str) -> str:
    gate = Calendar.of(plan.folder.settings).gate_of(plan.first_period)
    return (
        f"Founded {plan.folder.settings.name} with {len(plan.folder.members.rows):,} members. The first period is "
        f"{format_instant(plan.first_period)}, and its forecasts are due by {format_instant(gate)}.\n"
        f"Sign in with this operator's token, which is shown once:\n\n  {token}\n"
    )


def registers_digest(folder: Path) -> str:
    """A checksum of the files of members and storage, by which an edit to them is noticed."""
    paths = sorted(path for path in folder.iterdir() if path.stem.casefold() in ("members", "storage"))
    return hashlib.sha256(b"".join(path.read_bytes() for path in paths if path.is_file())).hexdigest()


def _earliest(calendar: Calendar, now: int) -> int:
    """The first period whose gate leaves members time to forecast: an hour, if the gate closes a whole day."""
    return first_open_period(calendar, now + (DAY_AHEAD_NOTICE_SECONDS if calendar.gate_minutes_before is None else 30))


def _read(folder: Path) -> Folder:
    """Only a replay folder's forecasts can show that a listed capacity is a battery's; otherwise it is believed."""
    settings = folder_settings(folder)
    tables, errors = read_folder(folder, settings)
    if problems := [str(errors[kind]) for kind in errors if kind in ("members", "storage")]:
        raise InputError("\n".join(problems).replace("a replay needs", "a cooperative needs"))
    tables = {kind: Table.empty(kind, f"{kind}.csv") for kind in KINDS} | tables
    if tables["forecasts"].rows.is_empty():
        everyone = tables["members"].rows.select("line", "member", period_start=pl.lit(0, pl.Int64))
        tables["forecasts"] = replace(tables["forecasts"], rows=everyone)
    return assemble_folder(settings, tables)

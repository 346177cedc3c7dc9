"""Takes an edited cooperative.toml into a live cooperative, from a day that is not yet fixed."""

from collections.abc import Iterator
from datetime import date
from functools import partial
from pathlib import Path
from typing import Literal

from fairwatt.client import KafkaSender
from fairwatt.errors import InputError
from fairwatt.events.members import SettingsChanged
from fairwatt.files.folder import folder_settings
from fairwatt.rules.amendments import END_OF_DAYS, changed_keys, waiting_keys, when_they_apply
from fairwatt.rules.gates import last_fixed_day
from fairwatt.rules.periods import ONE_DAY, Calendar
from fairwatt.runtime.delivery.log import Log
from fairwatt.runtime.engines.kafka_log import KafkaLog
from fairwatt.runtime.engines.readers import machines
from fairwatt.runtime.state.store import connect
from fairwatt.settings import Settings
from fairwatt.settings.cooperative import FIXED_FOR_LIFE
from fairwatt_app.callbacks import Notify, ignore
from fairwatt_app.operations.pilot.founding import registers_digest
from fairwatt_app.operations.pilot.servers import BY, Pilot, open_log, time_of
from fairwatt_app.operations.pilot.state_folder import Record, StateFolder
from fairwatt_app.operations.wiring import REGISTER
from fairwatt_services.clock.recall import founding

WAIT_SECONDS = 20


def edits_since(folder: Path, record: Record) -> Iterator[str]:
    """What to do about each edit to the folder's files, none of which takes effect by itself."""
    if record.settings is None:
        return
    try:
        if changed := changed_keys(record.settings, folder_settings(folder)):
            when = " from a future day" if waiting_keys(changed) else ""
            yield (
                f"cooperative.toml was edited ({', '.join(changed)}), but the recorded settings still apply. "
                f"Run `fairwatt amend {folder}` to apply the edit{when}."
            )
    except InputError as error:
        yield f"{error}. The recorded settings still apply."
    if registers_digest(folder) != record.registers:
        yield "members.csv and storage.csv are read only at the founding; make changes on the Members page."


def forbidden_edits(changed: list[str]) -> list[str]:
    """A message for each of the changed keys that is fixed for life."""
    fixed = (key for key in changed if key.partition(".")[0] in FIXED_FOR_LIFE)
    return [f"cooperative.toml: {key} cannot change once the cooperative has started; put it back" for key in fixed]


def amend(
    folder: Path, *, from_day: date | None, reason: str, replace_later: bool = False, notify: Notify = ignore
) -> str:
    """Returns what to tell the operator."""
    settings = folder_settings(folder)
    state_folder = StateFolder(folder)
    if len(reason) > 2000:
        raise InputError("--reason may have at most 2,000 characters")
    with open_log(folder, notify) as (pilot, log):
        day = _day(log, settings, from_day, time_of(log, state_folder.record()))
        choice: Literal["refuse", "replace"] = "replace" if replace_later else "refuse"
        change = SettingsChanged(settings=settings, from_day=day, by=BY, reason=reason, if_scheduled=choice)
        with KafkaSender(pilot.deployment) as sender:
            decide = partial(_decide_if_stopped, pilot, log)
            counts = sender.submit(change, name="cooperative.toml", wait=WAIT_SECONDS, after_sending=decide)
        if counts.rejected:
            problem = counts.items[0].reason or ""
            raise InputError(f"cooperative.toml: {problem.replace('or replace it', 'or give --replace-later')}")
        if record := state_folder.record():
            state_folder.save(record.model_copy(update={"settings": settings}))
    edited = changed_keys(record.settings, settings) if record and record.settings else []
    return _effect(edited, day, is_accepted=bool(counts.accepted))


def _effect(edited: list[str], day: date, *, is_accepted: bool) -> str:
    """
    >>> _effect(["payouts.iban"], date(2025, 5, 1), is_accepted=True).split(". ")[0]
    'The settings in cooperative.toml apply at once'
    """
    does = "apply" if is_accepted else "are queued, to apply"
    effect = f"The settings in cooperative.toml {does} {when_they_apply(edited, day)}."
    if edited and not waiting_keys(edited):
        effect += f" Any rule that was changed on the Settings page goes back to this file's on {day}."
    return effect


def _decide_if_stopped(pilot: Pilot, log: KafkaLog) -> None:
    """Runs the register of a stopped pilot, so that the operator learns at once if it refuses the change."""
    if not pilot.is_running:
        with connect(pilot.deployment.redis_url.get_secret_value()) as client:
            (register,) = machines(REGISTER, log, log, client, pilot.deployment.prefix)
            register.catch_up(log)


def _day(log: Log, settings: Settings, wanted: date | None, now: int) -> date:
    """The change always names its first day. Otherwise a stopped pilot would apply it to the days that it missed."""
    founded = founding(log)
    changed = changed_keys(founded.settings, settings) if founded else []
    if problems := forbidden_edits(changed):
        raise InputError(problems[0])
    calendar = Calendar.of(settings)
    earliest = max(last_fixed_day(calendar, now) + ONE_DAY, calendar.day_of(founded.first_period if founded else now))
    if wanted and not earliest <= wanted < END_OF_DAYS:
        raise InputError(
            f"--from must be {earliest} or later, since earlier days are fixed, and before {END_OF_DAYS.year}"
        )
    return wanted or earliest

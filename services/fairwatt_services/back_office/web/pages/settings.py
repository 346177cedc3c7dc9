"""Shows the settings, and changes them from a day to come. The form is made from the settings' own models."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Literal, get_args, get_origin

from starlette.responses import Response

from fairwatt.errors import InputError
from fairwatt.events.members import SettingsChanged
from fairwatt.settings import Settings
from fairwatt.settings.cooperative import FIXED_FOR_LIFE
from fairwatt.settings.section import Section
from fairwatt_services.back_office.books.money.terms import recorded_settings
from fairwatt_services.back_office.web.page_request import PageRequest
from fairwatt_services.back_office.web.pages.records import settings_changes
from fairwatt_services.back_office.web.sending import send_one, valid
from fairwatt_services.back_office.web.words import long_day

HINTS = {
    "history.days": "Of errors, which give a single-number forecast its range.",
    "history.lag_days": "The history ends this many days before the day that is scored.",
    "history.floor": "Errors are measured against at least this part of capacity.",
    "tariff.rule": "What the cooperative earns.",
    "tariff.price_per_mwh": "For feed_in and the two accuracy tariffs.",
    "tariff.impact": "For imbalance: the cost of a deviation, per MWh squared.",
    "tariff.k": "For penalty: the surcharge on a deviation.",
    "tariff.alpha": "For point_accuracy: how fast pay falls with the error.",
    "tariff.beta": "For point_accuracy: the power of the error.",
    "tariff.log_base": "For point_accuracy: of its reward for size.",
    "sharing.rule": "How members share it. The two accuracy rules can be gamed.",
    "sharing.stake_per_mwh": "For wager: what a MWh of CRPS costs.",
    "sharing.normalise": "For point_accuracy: whether all the income is paid out.",
}


@dataclass(frozen=True)
class Setting:
    path: tuple[str, ...]
    text: str
    choices: tuple[str, ...]
    help: str
    is_list: bool

    @property
    def key(self) -> str:
        return ".".join(self.path)


def page(request: PageRequest) -> Response:
    latest = recorded_settings(request.ledger)
    sections: dict[str, list[Setting]] = {}
    for setting in _changeable(latest):
        sections.setdefault(setting.path[0] if len(setting.path) > 1 else "cooperative", []).append(setting)
    return request.show("settings", latest=latest, sections=sections, changes=settings_changes(request))


def change(request: PageRequest) -> Response:
    """A change replaces all the settings, so it may not come before one that is already waiting."""
    latest = recorded_settings(request.ledger)
    if request.form.text("based_on") != latest.fingerprint():
        raise InputError("someone changed the settings meanwhile; open the page afresh and make your change again")
    waiting = request.value("SELECT max(from_day) FROM decisions WHERE settings NOTNULL")
    day = request.form.day("from_day") or (waiting if waiting > request.first_open_day else None)
    if day and day < waiting:
        raise InputError(f"a change is already recorded from {long_day(waiting)}; choose that day or a later one")
    if (settings := _typed(request, latest)) == latest:
        raise InputError("nothing was changed")
    decision = valid(SettingsChanged, settings=settings, from_day=day, reason=request.form.text("reason"))
    notice = f"The settings change from {long_day(day or request.first_open_day)}."
    return send_one(request, decision, name="Settings", then="/settings", notice=notice)


def _typed(request: PageRequest, latest: Settings) -> Settings:
    """A blank field goes back to its default, and one that the form lacks stays as it is."""
    values = latest.all_values()
    for setting in _changeable(latest):
        section, text = values, request.form.texts.get(setting.key, setting.text).strip()
        for name in setting.path[:-1]:
            section = section[name]
        if not text:
            del section[setting.path[-1]]
        elif text != setting.text:
            section[setting.path[-1]] = [part.strip() for part in text.split(",")] if setting.is_list else text
    return valid(Settings, **values)


def _changeable(section: Section, path: tuple[str, ...] = ()) -> Iterator[Setting]:
    for name, field in type(section).model_fields.items():
        value = getattr(section, name)
        if not path and (name in FIXED_FOR_LIFE or field.exclude):
            continue
        if isinstance(value, Section):
            yield from _changeable(value, (*path, name))
        else:
            hint = (field.description or HINTS.get(".".join((*path, name)), "")).replace("`", "")
            yield Setting((*path, name), _text(value), _choices(field.annotation), hint, isinstance(value, tuple))


def _choices(annotation: Any) -> tuple[str, ...]:
    if annotation is bool:
        return ("true", "false")
    return tuple(map(str, get_args(annotation))) if get_origin(annotation) is Literal else ()


def _text(value: object) -> str:
    if isinstance(value, tuple | list):
        return ", ".join(map(_text, value))
    if isinstance(value, bool | float):
        return str(value).lower().removesuffix(".0")
    return "" if value is None else str(value)

"""The settings as a form. Labels and help are the `title` and `description` of the settings' own fields."""

import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Literal, get_args, get_origin

from pydantic.fields import FieldInfo

from fairwatt.errors import InputError
from fairwatt.settings import Settings
from fairwatt.settings.cooperative import FIXED_FOR_LIFE
from fairwatt.settings.relevance import APPLIES_IF, applies
from fairwatt.settings.section import Section
from fairwatt_services.back_office.web.sending import valid


@dataclass(frozen=True)
class Setting:
    path: tuple[str, ...]
    field: FieldInfo
    value: object

    @property
    def key(self) -> str:
        return ".".join(self.path)

    @property
    def label(self) -> str:
        return self.field.title or self.path[-1].replace("_", " ").capitalize()

    @property
    def help(self) -> str:
        return (self.field.description or "").replace("`", '"')

    @property
    def text(self) -> str:
        return _text(self.value)

    @property
    def is_long(self) -> bool:
        """Whether its text or its help needs the form's whole width."""
        return len(self.text) > 20 or len(self.help) > 120

    @property
    def choices(self) -> dict[str, str]:
        annotation: Any = self.field.annotation
        if annotation is bool:
            return {"true": "Yes", "false": "No"}
        return {str(name): str(name) for name in get_args(annotation)} if get_origin(annotation) is Literal else {}

    @property
    def conditions(self) -> str:
        """For the script that shows a field as soon as a choice makes it apply."""
        return json.dumps({key: values for key, values in APPLIES_IF.get(self.key, {}).items() if "." in key})


def changeable(section: Section, path: tuple[str, ...] = ()) -> Iterator[Setting]:
    for name, field in type(section).model_fields.items():
        value = getattr(section, name)
        if not path and (name in FIXED_FOR_LIFE or field.exclude):
            continue
        if isinstance(value, Section):
            yield from changeable(value, (*path, name))
        else:
            yield Setting((*path, name), field, value)


def by_section(settings: Settings) -> dict[str, tuple[str, list[Setting]]]:
    """Each section's heading and settings, by its name."""
    sections: dict[str, tuple[str, list[Setting]]] = {}
    for setting in changeable(settings):
        name = setting.path[0] if len(setting.path) > 1 else "cooperative"
        heading = Settings.model_fields[name].title if name in Settings.model_fields else None
        sections.setdefault(name, (heading or name.capitalize(), []))[1].append(setting)
    return sections


def shown_keys(settings: Settings, typed: Mapping[str, str]) -> set[str]:
    """Those that apply under the choices in the form, and any that was edited, since it may have been refused."""
    saved = {setting.key: setting.text for setting in changeable(settings)}
    chosen = {**saved, **typed, "currency": settings.currency}
    return {key for key, text in saved.items() if applies(key, chosen) or chosen[key].strip() != text}


def typed_settings(latest: Settings, typed: Mapping[str, str]) -> Settings:
    """A blank field goes back to its default, and one that the form lacks stays as it is."""
    values = latest.all_values()
    for setting in changeable(latest):
        section = values
        text = typed.get(setting.key, setting.text).strip()
        for name in setting.path[:-1]:
            section = section[name]
        if not text:
            del section[setting.path[-1]]
        elif text != setting.text:
            is_list = isinstance(setting.value, tuple)
            section[setting.path[-1]] = [part.strip() for part in text.split(",")] if is_list else text
    try:
        return valid(Settings, **values)
    except InputError as error:
        raise InputError(_with_labels(str(error), latest)) from None


def _with_labels(message: str, settings: Settings) -> str:
    """
    >>> _with_labels("fees.share: too large", Settings())
    'Fee as a share of pay (fees.share): too large'
    """
    labels = {setting.key: setting.label for setting in changeable(settings)}
    problems = (problem.partition(": ") for problem in message.split("; "))
    return "; ".join(
        f"{labels[key]} ({key}): {why}" if key in labels else key + colon + why for key, colon, why in problems
    )


def _text(value: object) -> str:
    if isinstance(value, tuple | list):
        return ", ".join(map(_text, value))
    if isinstance(value, bool | float):
        return str(value).lower().removesuffix(".0")
    return "" if value is None else str(value)

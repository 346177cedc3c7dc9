"""Saved choices. Operators share theirs with each other and with meter feeds, and each member has its own."""

from fairwatt.errors import InputError
from fairwatt.events.access import ChoicesSaved
from fairwatt.settings.choices import ReadChoices, check_name, choices_named
from fairwatt_services.back_office.office.access import Principal
from fairwatt_services.back_office.office.office import Office

MAX_SAVED = 100

_SAVED = """
SELECT name, choices FROM saved_choices WHERE member IS NOT DISTINCT FROM ?
QUALIFY log_offset = max(log_offset) OVER (PARTITION BY name) AND choices NOTNULL ORDER BY name
"""


def saved_choices(office: Office, who: Principal) -> dict[str, ReadChoices]:
    return {name: ReadChoices.model_validate_json(text) for name, text in office.query(_SAVED, who.member)}


def completed(office: Office, who: Principal, given: ReadChoices, name: str | None) -> ReadChoices:
    """The given choices, and for the rest those that are saved under the name, if there is one."""
    return given.over(choices_named(name, saved_choices(office, who)) if name else ReadChoices())


def save_choices(office: Office, who: Principal, name: str, choices: ReadChoices | None) -> None:
    """Without choices, it forgets the name."""
    saved = saved_choices(office, who)
    if choices is None:
        choices_named(name, saved)
    elif name not in saved and len(saved) >= MAX_SAVED:
        raise InputError(f"at most {MAX_SAVED} sets of choices can be saved; forget one first")
    event = ChoicesSaved(name=check_name(name), member=who.member, choices=choices, by=who.name, at=office.now())
    office.publish([event], charged_to=who.member)
    office.catch_up()

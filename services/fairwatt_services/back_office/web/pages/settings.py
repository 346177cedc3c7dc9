"""Shows the settings, and changes them."""

from datetime import date

from starlette.responses import Response

from fairwatt.errors import InputError
from fairwatt.events.members import SettingsChanged
from fairwatt.rules.amendments import changed_keys, changes_after, waiting_keys, when_they_apply
from fairwatt.settings import Settings
from fairwatt.settings.cooperative import APPLY_AT_ONCE
from fairwatt_services.back_office.books.money.terms import recorded_settings
from fairwatt_services.back_office.web.page_request import PageRequest
from fairwatt_services.back_office.web.pages.records import settings_changes
from fairwatt_services.back_office.web.sending import send_one, valid
from fairwatt_services.back_office.web.settings_form import by_section, shown_keys, typed_settings
from fairwatt_services.back_office.web.words import long_day

_SCHEDULE = "SELECT from_day, settings FROM decisions WHERE settings NOTNULL ORDER BY log_offset"
_HAS_STORAGE = """SELECT count(*) > 0 FROM member_changes WHERE device <> '"none"'"""


def page(request: PageRequest) -> Response:
    latest = recorded_settings(request.ledger)
    sections = by_section(latest)
    if not request.value(_HAS_STORAGE):
        del sections["storage"]
    return request.show(
        "settings",
        latest=latest,
        sections=sections,
        shown=shown_keys(latest, request.form.texts),
        at_once=APPLY_AT_ONCE,
        pending=waiting_keys(changed_keys(request.settings, latest)),
        waiting=_waiting_day(request),
        changes=settings_changes(request),
    )


def change(request: PageRequest) -> Response:
    """A change replaces all the settings, so it comes before one that is waiting only if the operator says so."""
    latest = recorded_settings(request.ledger)
    form = request.form
    if form.text("based_on") != latest.fingerprint():
        raise InputError("someone changed the settings meanwhile; open the page afresh and make your change again")
    settings = typed_settings(latest, form.texts)
    waiting = _waiting_day(request)
    keys = changed_keys(latest, settings)
    replaces = bool(waiting and form.text("replace"))
    if not keys and not replaces:
        raise InputError("nothing was changed")
    day = _first_day(form.day("from_day") if replaces or waiting_keys(keys) else None, waiting, replaces=replaces)
    choice = "replace" if replaces else "refuse"
    decision = valid(SettingsChanged, settings=settings, from_day=day, reason=form.text("reason"), if_scheduled=choice)
    applied = changed_keys(request.settings, settings) if replaces else keys
    when = when_they_apply(applied, long_day(day or request.first_open_day))
    return send_one(request, decision, name="Settings", then="/settings", notice=f"The change applies {when}.")


def _first_day(chosen: date | None, waiting: date | None, *, replaces: bool) -> date | None:
    """None is the first day that is open."""
    if waiting and chosen and chosen < waiting and not replaces:
        fix = "choose that day or a later one, or tick the box to replace it"
        raise InputError(f"a change is already recorded from {long_day(waiting)}; {fix}")
    if waiting and chosen and chosen > waiting and replaces:
        raise InputError(f"to replace the change from {long_day(waiting)}, choose that day or an earlier one")
    return chosen if replaces else chosen or waiting


def _waiting_day(request: PageRequest) -> date | None:
    """The last day, beyond the first that is open, on which the settings are to change."""
    schedule = {row["from_day"]: Settings.model_validate_json(row["settings"]) for row in request.rows(_SCHEDULE)}
    return max(changes_after(schedule, request.first_open_day), default=None)

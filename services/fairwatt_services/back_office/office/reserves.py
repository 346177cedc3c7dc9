"""Sets the charge that a device's owner keeps for itself. It is the one term that a member may change."""

from datetime import date

from pydantic import ValidationError

from fairwatt.errors import InputError
from fairwatt.events.members import Device, MemberChange, MembersChanged
from fairwatt.settings.loading import describe
from fairwatt_services.back_office.office.access import ForbiddenError, Principal
from fairwatt_services.back_office.office.office import Office

CHANGES_PER_DAY = 20

_FIRST_OPEN_DAY = "SELECT coalesce((SELECT max(day) + 1 FROM days), min(from_day)) FROM decisions"
_DEVICES = """
SELECT greatest(from_day, ?::DATE) AS day, arg_max(device, (from_day, log_offset, place)),
    count(*) FILTER (from_day = day)
FROM member_changes WHERE member = ? AND device NOTNULL GROUP BY day ORDER BY day
"""


def set_reserve(office: Office, sender: Principal, member: str, reserve_kwh: float) -> date:
    """Returns the day from which it applies. Changes of the device that are due later get the same reserve."""
    if not sender.is_operator and not (sender.role == "member" and sender.may_read(member)):
        raise ForbiddenError("only the device's owner or an operator may set its reserve")
    open_day = office.query(_FIRST_OPEN_DAY)[0][0]
    terms = [row for row in office.query(_DEVICES, open_day, member) if row[1] != '"none"']
    if not terms:
        raise InputError(f"'{member}' has no storage")
    if terms[0][2] >= CHANGES_PER_DAY:
        raise InputError(f"a device's terms may change at most {CHANGES_PER_DAY} times a day; try again tomorrow")
    decisions = [
        MembersChanged(
            changes=[
                MemberChange(member=member, device=_with_reserve(Device.model_validate_json(device), reserve_kwh))
            ],
            from_day=day if day > open_day else None,
            by=sender.name,
            reason=f"Set the reserve to {reserve_kwh:,g} kWh",
        )
        for day, device, _ in terms
    ]
    office.publish(decisions, charged_to=sender.member)
    first: date = terms[0][0]
    return first


def _with_reserve(device: Device, reserve_kwh: float) -> Device:
    try:
        return Device.model_validate({**dict(device), "reserve_kwh": reserve_kwh})
    except ValidationError as error:
        raise InputError(describe(error)) from None

"""Changes what the forecaster knows about a member's plant."""

from starlette.responses import Response

from fairwatt.errors import InputError
from fairwatt.events.members import MemberChange, MembersChanged
from fairwatt.events.sites import SITE_RANGES, Site
from fairwatt_services.back_office.books.register import site_of
from fairwatt_services.back_office.web.page_request import PageRequest
from fairwatt_services.back_office.web.pages.enrolment import require_unchanged
from fairwatt_services.back_office.web.sending import send_one, valid
from fairwatt_services.back_office.web.words import url


def change(request: PageRequest) -> Response:
    member = request.member()
    require_unchanged(request, member)
    numbers = {name: request.form.number(name) for name in SITE_RANGES}
    site = valid(Site, technology=request.form.text("technology") or None, **numbers)
    if site == site_of(request.ledger, member):
        raise InputError("nothing was changed")
    decision = MembersChanged(changes=[MemberChange(member=member, site=site)])
    done = f"Changed the site of {member}"
    return send_one(request, decision, name=done, then=url("/member/terms", member=member), notice=f"{done}.")

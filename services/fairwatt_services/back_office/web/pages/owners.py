"""Changes who owns a member's plant, and the owner's name, address and tax details."""

from starlette.responses import Response

from fairwatt.errors import InputError
from fairwatt.events.members import MemberChange, MembersChanged
from fairwatt.events.owners import OWNER_DETAILS
from fairwatt_services.back_office.books.register import final_terms
from fairwatt_services.back_office.web.page_request import PageRequest
from fairwatt_services.back_office.web.pages.enrolment import require_unchanged
from fairwatt_services.back_office.web.sending import send_one, valid
from fairwatt_services.back_office.web.words import url


def change(request: PageRequest) -> Response:
    """Only what was retyped is sent, so a plant's new owner does not get the details of the one before."""
    member = request.member()
    require_unchanged(request, member)
    now = final_terms(request.ledger, member)
    typed = {name: request.form.text(name) for name in OWNER_DETAILS}
    if not (changed := {name: text for name, text in typed.items() if text != (now[name] or "")}):
        raise InputError("nothing was changed")
    decision = valid(MembersChanged, changes=[valid(MemberChange, member=member, **changed)])
    done = f"Changed the owner's details of {member}"
    notice = f"{done}. Check the account and details that now apply." if "owner" in changed else f"{done}."
    return send_one(request, decision, name=done, then=url("/member/terms", member=member), notice=notice)

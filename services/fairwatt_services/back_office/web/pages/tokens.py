"""Issues and revokes tokens."""

from starlette.responses import Response

from fairwatt.errors import InputError
from fairwatt_services.back_office.office.access import EVERY_TOKEN, ROLES, issue_token, revoke_token
from fairwatt_services.back_office.web.page_request import PageRequest, matches

_TOKENS = f"""
FROM {EVERY_TOKEN}
WHERE {matches("token_id", "label", "member", "owner", "role")} ORDER BY revoked_at NOTNULL, log_offset DESC
"""


def page(request: PageRequest) -> Response:
    new_token = request.session.new_token
    request.session.new_token = ""
    return request.show(
        "tokens", tokens=request.paged(_TOKENS, q=request.query.text("q")), new_token=new_token, roles=ROLES
    )


def issue(request: PageRequest) -> Response:
    role, member, owner, label = (request.form.text(name) for name in ("role", "member", "owner", "label"))
    if len(member.encode()) > 64 or not member.isprintable():
        raise InputError(f"there is no member '{member[:64]}'")
    request.session.new_token = issue_token(
        request.office, request.who, role, member=member or None, label=label, owner=owner or None
    )
    return request.go("/tokens")


def revoke(request: PageRequest) -> Response:
    token_id = request.form.text("token_id")
    if token_id == request.who.token_id:
        raise InputError("you are signed in with this token; issue another, and sign in with that to revoke this one")
    revoke_token(request.office, request.who, token_id)
    return request.go("/tokens", "The token is revoked, and its sessions have ended.")

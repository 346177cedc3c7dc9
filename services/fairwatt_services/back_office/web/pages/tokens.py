"""Issues and revokes tokens."""

from starlette.responses import Response

from fairwatt.errors import InputError
from fairwatt_services.back_office.office.access import EVERY_TOKEN, ROLES, issue_token, revoke_token
from fairwatt_services.back_office.web.visit import Visit, matches

_TOKENS = f"""
FROM {EVERY_TOKEN}
WHERE {matches("token_id", "label", "member", "role")} ORDER BY revoked_at NOTNULL, log_offset DESC
"""


def page(visit: Visit) -> Response:
    new_token, visit.session.new_token = visit.session.new_token, ""
    return visit.show("tokens", tokens=visit.paged(_TOKENS, q=visit.query.text("q")), new_token=new_token, roles=ROLES)


def issue(visit: Visit) -> Response:
    role, member, label = (visit.form.text(name) for name in ("role", "member", "label"))
    if len(member.encode()) > 64 or not member.isprintable():
        raise InputError(f"there is no member '{member[:64]}'")
    visit.session.new_token = issue_token(visit.office, visit.who, role, member=member or None, label=label)
    return visit.go("/tokens")


def revoke(visit: Visit) -> Response:
    token_id = visit.form.text("token_id")
    if token_id == visit.who.token_id:
        raise InputError("you are signed in with this token; issue another, and sign in with that to revoke this one")
    revoke_token(visit.office, visit.who, token_id)
    return visit.go("/tokens", "The token is revoked, and its sessions have ended.")

"""Tokens: who holds one, and what it allows. Only a token's SHA-256 is stored, since it is 256 random bits."""

import hashlib
import secrets
from dataclasses import dataclass, replace
from typing import get_args

from fairwatt.errors import DependencyError, InputError
from fairwatt.events.access import Role, TokenIssued, TokenRevoked
from fairwatt_services.back_office.office.office import Office

ROLES: tuple[Role, ...] = get_args(Role)
MAX_LABEL = 100
EVERY_TOKEN = 'tokens LEFT JOIN (SELECT token_id, min("at") AS revoked_at FROM revocations GROUP BY 1) USING (token_id)'
_VALID = "SELECT token_id, role, member, label, owner FROM tokens ANTI JOIN revocations USING (token_id)"
_PLANTS = """
SELECT member FROM member_changes WHERE owner NOTNULL GROUP BY member
HAVING arg_max(owner, (log_offset, place)) = ? ORDER BY member
"""


class ForbiddenError(InputError):
    """The token is valid, but does not allow this."""


@dataclass(frozen=True)
class Principal:
    """Whoever holds a valid token. `member` is set for the role `member` alone.

    An owner's token is for all of its `plants`, and acts as one of them in each request.
    """

    token_id: str
    role: Role
    member: str | None
    label: str
    owner: str | None = None
    plants: tuple[str, ...] = ()

    @property
    def name(self) -> str:
        """The name under which this holder's actions are recorded. Use it for an event's `by`."""
        return f"{self.label} ({self.token_id})"

    @property
    def is_operator(self) -> bool:
        return self.role == "operator"

    def may_read(self, member: str) -> bool:
        return self.is_operator or self.member == member or member in self.plants

    def acting_as(self, member: str | None) -> "Principal":
        """The same holder as another of its plants. Any other id changes nothing."""
        return replace(self, member=member) if member in self.plants else self


OWNER = Principal("owner", "operator", None, "Owner")


@dataclass(frozen=True)
class Token:
    """What is known of a token, which is never the token itself."""

    token_id: str
    role: Role
    member: str | None
    label: str
    issued_by: str
    issued_at: int
    revoked_at: int | None
    owner: str | None = None


def authenticate(office: Office, token: str) -> Principal | None:
    """Returns the token's holder, or None if the token is unknown or revoked."""
    digest = _digest(token.strip())
    if office.owner_token and secrets.compare_digest(digest, _digest(office.owner_token)):
        return OWNER
    return _holder(office, "sha256", digest)


def holder_of(office: Office, token_id: str) -> Principal | None:
    """Finds a holder by the token's id, which is all that a session keeps. Returns None once the token is revoked."""
    if office.owner_token and token_id == OWNER.token_id:
        return OWNER
    return _holder(office, "token_id", token_id)


def _holder(office: Office, column: str, key: str) -> Principal | None:
    """An owner's token does not work while the owner has no plant."""
    rows = office.query(f"{_VALID} WHERE {column} = ?", key)
    holder = Principal(*rows[0]) if rows else None
    if holder is None or holder.owner is None:
        return holder
    plants = plants_of(office, holder.owner)
    return replace(holder, member=plants[0], plants=plants) if plants else None


def plants_of(office: Office, owner: str) -> tuple[str, ...]:
    return tuple(member for (member,) in office.query(_PLANTS, owner))


def new_token(
    role: str, *, member: str | None, label: str, by: str, at: int, owner: str | None = None
) -> tuple[str, TokenIssued]:
    """A token, and the event that makes it valid."""
    if role not in ROLES:
        raise InputError(f"the role must be one of {', '.join(ROLES)}")
    if (role == "member") != bool(member) + bool(owner):
        raise InputError("name the member or else the owner for a member's token, and for no other")
    label = label.strip() or member or owner or role
    if len(label) > MAX_LABEL or not label.isprintable():
        raise InputError(f"the label must be at most {MAX_LABEL} printable characters")
    token_id = secrets.token_hex(6)
    token = f"fw_{token_id}_{secrets.token_hex(32)}"
    fields = {"token_id": token_id, "sha256": _digest(token), "member": member or None, "label": label}
    return token, TokenIssued.model_validate({**fields, "owner": owner or None, "role": role, "by": by, "at": at})


def issue_token(
    office: Office, by: Principal, role: str, *, member: str | None = None, label: str = "", owner: str | None = None
) -> str:
    """Issues a token and returns it. Only its hash is stored, so it cannot be shown again."""
    require_operator(by)
    token, issued = new_token(role, member=member, label=label, by=by.name, at=office.now(), owner=owner)
    if owner and not plants_of(office, owner):
        raise InputError(f"no member has the owner '{owner[:100]}'; enter it on a member's Terms page first")
    if member and not office.has_member(member):
        raise InputError(f"there is no member '{member[:64]}'; add the member first")
    office.publish([issued])
    office.wait_until(lambda: holder_of(office, issued.token_id))
    return token


def revoke_token(office: Office, by: Principal, token_id: str) -> None:
    """Revoking a token twice changes nothing."""
    require_operator(by)
    if not office.query("FROM tokens WHERE token_id = ?", token_id):
        raise InputError(f"there is no token with the id '{token_id[:64]}'")
    if office.query(f"{_VALID} WHERE token_id = ?", token_id):
        office.publish([TokenRevoked(token_id=token_id, by=by.name, at=office.now())])
        if not office.wait_until(lambda: not office.query(f"{_VALID} WHERE token_id = ?", token_id)):
            raise DependencyError("the revocation is recorded, but the token works until the ledger has read it")


def list_tokens(office: Office, *, member: str | None = None) -> list[Token]:
    """Every token, or one member's, newest first."""
    sql = f"""
        SELECT token_id, role, member, label, "by", "at", revoked_at, owner FROM {EVERY_TOKEN}
        WHERE $1 IS NULL OR member = $1 ORDER BY log_offset DESC
    """
    return [Token(*row) for row in office.query(sql, member)]


def require_operator(principal: Principal) -> None:
    if not principal.is_operator:
        raise ForbiddenError("this needs an operator's token")


def _digest(token: str) -> str:
    return hashlib.sha256(token.encode(errors="replace")).hexdigest()

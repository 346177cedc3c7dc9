"""The routes by which operators issue and revoke tokens."""

from pydantic import BaseModel, ConfigDict, Field

from fairwatt.client.answers import NewToken
from fairwatt.events.access import Role
from fairwatt.events.base import Instant
from fairwatt_services.back_office.api.routing import Operator, TheOffice, router
from fairwatt_services.back_office.office import access

routes = router("Tokens")


class TokenRequest(BaseModel):
    model_config = ConfigDict(extra="forbid")

    role: Role
    member: str | None = Field(None, max_length=64, description="For the role member alone.")
    owner: str | None = Field(None, max_length=100, description="In place of a member: all of an owner's plants.")
    label: str = Field("", description="Who holds it, for the record of who did what.")


class ListedToken(BaseModel):
    token_id: str
    role: Role
    member: str | None
    label: str
    issued_by: str
    issued_at: Instant
    revoked_at: Instant | None
    owner: str | None


@routes.post("/tokens", status_code=201, summary="Issue a token")
def issue_token(office: TheOffice, operator: Operator, wanted: TokenRequest) -> NewToken:
    """Issues a token, which is shown only in this answer. For operators."""
    token = access.issue_token(office, operator, **dict(wanted))
    return NewToken(token_id=token.split("_")[1], token=token)


@routes.get("/tokens", summary="List tokens")
def list_tokens(office: TheOffice, _: Operator, member: str | None = None) -> list[ListedToken]:
    """Lists the tokens that were issued, without their secret text. For operators."""
    return [ListedToken(**vars(token)) for token in access.list_tokens(office, member=member)]


@routes.delete("/tokens/{token_id}", status_code=204, summary="Revoke a token")
def revoke_token(office: TheOffice, operator: Operator, token_id: str) -> None:
    """Revokes a token. For operators."""
    access.revoke_token(office, operator, token_id)

from enum import StrEnum
from typing import Annotated

import typer

from fairwatt_cli.options import LiveFolder


class Role(StrEnum):
    OPERATOR = "operator"
    MEMBER = "member"
    METER = "meter"


def command(
    folder: LiveFolder,
    role: Annotated[Role | None, typer.Option(help="By default operator, or member with --member or --owner.")] = None,
    member: Annotated[str | None, typer.Option(metavar="ID", help="Whose token it is. The id is not checked.")] = None,
    label: Annotated[str, typer.Option(help="Who holds it, for the record of who did what.")] = "",
    owner: Annotated[str | None, typer.Option(help="The owner whose plants it is for, in place of --member.")] = None,
) -> None:
    """Print a new token for the pages and the API, as when the operator's is lost."""
    from fairwatt_app.operations.pilot.tokens import issue
    from fairwatt_cli.output import notice

    role = role or (Role.MEMBER if member or owner else Role.OPERATOR)
    typer.echo(issue(folder, role.value, member=member, label=label, notify=notice, owner=owner))

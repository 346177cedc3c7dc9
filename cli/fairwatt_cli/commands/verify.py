"""`fairwatt verify`."""

from pathlib import Path
from typing import Annotated

import typer


def command(
    folder: Annotated[
        Path | None,
        typer.Argument(metavar="[FOLDER]", help="A pilot's folder, or a replay's inputs; by default FAIRWATT_*."),
    ] = None,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Check these results of a replay of FOLDER.")] = None,
    config: Annotated[Path | None, typer.Option(metavar="FILE", help="The replay's settings, if others.")] = None,
) -> None:
    """Work out every payment again from the recorded inputs, and name the first difference from the books."""
    from fairwatt.errors import InputError
    from fairwatt.files import load_folder
    from fairwatt_app.operations.recovery.deployment import open_deployment
    from fairwatt_app.operations.recovery.verifying import verify_deployment, verify_replay
    from fairwatt_services.back_office.books.ledger import FILE_NAME

    if folder and out:
        verified = verify_replay(load_folder(folder, config), out)
    elif out or config:
        raise InputError("to check a replay, give both its FOLDER and --out DIR, as you did to `fairwatt replay`")
    else:
        with open_deployment(folder) as (deployment, log):
            verified = verify_deployment(log, deployment.data_dir / FILE_NAME)
    typer.echo(
        f"The books agree with the inputs. Payments: {verified.payments:,}; periods: {verified.periods:,}; "
        f"statements: {verified.statements:,}; payouts: {verified.payouts:,}."
    )
    if verified.under_way:
        typer.echo(f"Not checked, since the services had still to post them: {verified.under_way:,} settlements.")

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
    from fairwatt_app.operations.recovery.run import run_verify
    from fairwatt_cli.output import notice

    verified = run_verify(folder, out=out, config=config, notify=notice)
    typer.echo(
        f"The books agree with the inputs. Payments: {verified.payments:,}; periods: {verified.periods:,}; "
        f"statements: {verified.statements:,}; payouts: {verified.payouts:,}."
    )
    if verified.under_way:
        typer.echo(f"Not checked, since the services had still to post them: {verified.under_way:,} settlements.")

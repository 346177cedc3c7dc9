from pathlib import Path
from typing import Annotated

import typer

from fairwatt_cli.options import LiveFolder


def command(
    folder: LiveFolder,
    out: Annotated[Path, typer.Option(metavar="DIR", help="A new or empty folder.")],
) -> None:
    """Write a live cooperative's recorded inputs, for its whole settled days, as a replay folder."""
    from fairwatt_app.operations.pilot.exporting import export_pilot
    from fairwatt_cli.output import notice

    exported = export_pilot(folder, out, notice)
    for difference in exported.differences:
        typer.echo(f"Warning: {difference}, so a replay will differ from the ledger.")
    typer.echo(f"Wrote {exported.first_day} to {exported.last_day}. To settle them again:")
    typer.echo(f"  fairwatt replay {out} --to {exported.last_day} --out DIR")

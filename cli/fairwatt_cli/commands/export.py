"""`fairwatt export`."""

from contextlib import closing
from pathlib import Path
from typing import Annotated

import typer


def command(
    folder: Annotated[Path, typer.Argument(metavar="FOLDER", help="The cooperative's folder.")],
    out: Annotated[Path, typer.Option(metavar="DIR", help="A new or empty folder.")],
) -> None:
    """Write a live cooperative's recorded inputs, for its whole settled days, as a replay folder."""
    from fairwatt.runtime.engines.kafka_log import KafkaLog
    from fairwatt_app.operations.pilot.export.folder import check_empty, export
    from fairwatt_app.operations.pilot.servers import open_pilot

    check_empty(out)
    with open_pilot(folder) as pilot, closing(KafkaLog(pilot.deployment)) as log:
        exported = export(log, out)
    for difference in exported.differences:
        typer.echo(f"Warning: {difference}, so a replay will differ from the ledger.")
    typer.echo(f"Wrote {exported.first_day} to {exported.last_day}. To settle them again:")
    typer.echo(f"  fairwatt replay {out} --to {exported.last_day} --out DIR")

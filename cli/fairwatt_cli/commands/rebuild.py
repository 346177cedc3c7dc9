from pathlib import Path
from typing import Annotated

import typer


def command(
    folder: Annotated[
        Path | None, typer.Argument(metavar="[FOLDER]", help="A stopped pilot's folder; by default FAIRWATT_*.")
    ] = None,
) -> None:
    """Restore Redis and the ledger from Kafka alone. The back office must be stopped."""
    from fairwatt_app.operations.recovery.run import run_rebuild
    from fairwatt_cli.output import say

    run_rebuild(folder, say)

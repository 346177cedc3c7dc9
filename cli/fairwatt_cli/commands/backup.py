from pathlib import Path
from typing import Annotated

import typer


def command(
    folder: Annotated[Path, typer.Argument(metavar="FOLDER", help="A pilot's folder.")],
    out: Annotated[Path, typer.Option(metavar="FILE", help="The new file to write, such as backup.tar.gz.")],
) -> None:
    """Save all that a pilot knows in one file, also while it runs."""
    from fairwatt_app.operations.pilot.backing_up import back_up

    typer.echo(back_up(folder, out))

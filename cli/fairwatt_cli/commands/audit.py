from pathlib import Path
from typing import Annotated

import typer

from fairwatt_cli.options import Config, First, FolderPath, Last, Out


def command(
    folder: FolderPath,
    out: Out = Path("out/audit"),
    config: Config = None,
    first: First = None,
    last: Last = None,
    member: Annotated[
        list[str] | None, typer.Option(metavar="ID", help="Who misreports; may be repeated. By default up to 20.")
    ] = None,
) -> None:
    """Let members misreport in turn, and report the best gain that they find."""
    from fairwatt_app.research.audit.run import PAGE_NAME, audit_folder
    from fairwatt_cli.output import progress_bar, show

    with progress_bar() as progress:
        result = audit_folder(
            folder,
            config=config,
            first=first and first.date(),
            last=last and last.date(),
            out=out,
            members=member or [],
            progress=progress,
        )
    show(result.report, out / PAGE_NAME)

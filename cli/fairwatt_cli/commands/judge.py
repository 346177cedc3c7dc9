from pathlib import Path
from typing import Annotated

import typer

from fairwatt_cli.options import Config, First, FolderPath, Last


def command(
    folder: FolderPath,
    member: Annotated[str, typer.Argument(help="The applicant's id.")],
    forecasts: Annotated[Path | None, typer.Option(metavar="FILE", help="Its forecasts, if not in the folder.")] = None,
    readings: Annotated[Path | None, typer.Option(metavar="FILE", help="Its readings, if not in the folder.")] = None,
    capacity_kw: Annotated[float | None, typer.Option(help="Its size, if members.csv does not list it.")] = None,
    group: Annotated[str | None, typer.Option(help="The group that it would join.")] = None,
    config: Config = None,
    first: First = None,
    last: Last = None,
) -> None:
    """Judge an applicant by what its past forecasts and readings would have added to the cooperative."""
    from fairwatt_app.research.admission import judge_in_folder
    from fairwatt_cli.output import show

    document = judge_in_folder(
        folder,
        member,
        files={"forecasts": forecasts, "readings": readings},
        capacity_kw=capacity_kw,
        group=group,
        config=config,
        first=first and first.date(),
        last=last and last.date(),
    )
    show(document)

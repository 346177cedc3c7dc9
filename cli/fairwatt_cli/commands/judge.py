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
    from fairwatt.files import load_folder
    from fairwatt_app.replay.span import find_span
    from fairwatt_app.research.admission import judge, read_application, report

    inputs = load_folder(folder, config)
    application = read_application(
        inputs, member, capacity_kw=capacity_kw, group=group, files={"forecasts": forecasts, "readings": readings}
    )
    span = find_span(inputs, first and first.date(), last and last.date())
    report(application, judge(inputs, span, application), inputs.settings)

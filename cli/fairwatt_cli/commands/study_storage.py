from datetime import datetime
from pathlib import Path
from typing import Annotated, Any

import typer

from fairwatt_cli.options import Figures, Last, day_option

_FIRST = day_option("--from", "By default February and March, or the last 59 days.")


def _number(description: str) -> Any:
    return typer.Option(metavar="N", help=description)


def command(
    folder: Annotated[Path, typer.Argument(help="A replay folder with day-ahead prices.")],
    config: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Other settings; without it the tariff is penalty.")
    ] = None,
    first: Annotated[datetime | None, _FIRST] = None,
    last: Last = None,
    capacity_kwh: Annotated[float | None, _number("By default one hour of the producers' capacity.")] = None,
    power_kw: Annotated[float | None, _number("Each way; by default it fills in one hour.")] = None,
    efficiency: Annotated[float, _number("Each way, up to 1.")] = 1,
    cost_per_mwh: Annotated[float, _number("For each MWh charged or discharged.")] = 10,
    out: Figures = Path("out/study-storage"),
    seed: Annotated[int, typer.Option(min=0, metavar="N", help="For the interval around the gain.")] = 0,
) -> None:
    """Compare the storage strategies of Paniah et al. with ours."""
    from fairwatt_app.research.studies.storage.study import run_study
    from fairwatt_cli.output import progress_bar, show

    with progress_bar() as progress:
        page = run_study(
            folder,
            config=config,
            first=first and first.date(),
            last=last and last.date(),
            capacity_kwh=capacity_kwh,
            power_kw=power_kw,
            efficiency=efficiency,
            cost_per_mwh=cost_per_mwh,
            out=out,
            seed=seed,
            progress=progress,
        )
    show(*page)

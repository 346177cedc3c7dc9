from pathlib import Path
from typing import Annotated

import typer

from fairwatt_cli.options import Figures


def command(
    out: Figures = Path("out/study-cooperatives"),
    seed: Annotated[int, typer.Option(min=0, help="For the simulated wind and errors.")] = 0,
) -> None:
    """Chalkiadakis et al.: what 24 turbines gain by cooperating, and how well poor predictors are found."""
    from fairwatt_app.research.studies.cooperatives.report import run
    from fairwatt_cli.output import show

    show(*run(out, seed))

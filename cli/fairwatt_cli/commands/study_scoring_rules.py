from pathlib import Path
from typing import Annotated

import typer

from fairwatt_cli.options import Figures


def command(
    out: Figures = Path("out/study-scoring-rules"),
    seed: Annotated[int, typer.Option(min=0, max=2**32 - 1, metavar="N", help="Of the simulated wind.")] = 0,
) -> None:
    """Robu et al.: pay by CRPS or by point forecast, alone or in a cooperative."""
    from fairwatt_app.research.studies.scoring_rules.figures import run_study
    from fairwatt_cli.output import show

    show(*run_study(out, seed))

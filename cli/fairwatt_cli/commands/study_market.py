from pathlib import Path
from typing import Annotated

import typer

from fairwatt_cli.options import Figures


def command(
    demand: Annotated[float, typer.Option(metavar="MWH", help="What the market must buy for the hour.")] = 330,
    out: Figures = Path("out/study-market"),
    seed: Annotated[int, typer.Option(min=0, help="Of the draws of output.")] = 0,
) -> None:
    """Clear and pay a small market whose offers are distributions (Papakonstantinou and Pinson)."""
    from fairwatt_app.research.studies.market import run_study
    from fairwatt_cli.output import show

    show(*run_study(demand_mwh=demand, seed=seed, out=out))

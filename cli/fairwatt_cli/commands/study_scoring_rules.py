from pathlib import Path
from typing import Annotated

import typer


def command(
    out: Annotated[Path, typer.Option(metavar="DIR", help="Receives the figures.")] = Path("out/study-scoring-rules"),
    seed: Annotated[int, typer.Option(min=0, max=2**32 - 1, metavar="N", help="Of the simulated wind.")] = 0,
) -> None:
    """Robu et al.: pay by CRPS or by point forecast, alone or in a cooperative."""
    from rich.console import Console
    from rich.table import Column, Table

    from fairwatt_app.research.studies.scoring_rules.comparison import COLUMNS, comparison
    from fairwatt_app.research.studies.scoring_rules.experiment import run
    from fairwatt_app.research.studies.scoring_rules.figures import CAVEAT, write_figures

    out.mkdir(parents=True, exist_ok=True)
    outcomes, path = run(seed), out / "figures.html"
    write_figures(path, outcomes, seed)
    table = Table(COLUMNS[0], *(Column(name, justify="right", no_wrap=True) for name in COLUMNS[1:]), box=None)
    for row in comparison(outcomes):
        table.add_row(*row)
    console = Console(highlight=False, markup=False)
    console.print("Sixteen simulated wind farms, 70 days of half-hours, forecast 1 to 24 hours ahead.\n")
    console.print(table)
    console.print(f"\nRows marked as fitted are inputs, not findings. {CAVEAT}")
    console.print(f"Figures 3 to 6 are in {path}.", soft_wrap=True)

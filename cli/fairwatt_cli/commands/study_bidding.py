from datetime import datetime
from pathlib import Path
from typing import Annotated

import typer

from fairwatt_cli.options import Figures, day_option

TEST_FROM = "The first day of the test, in UTC. By default the file's last three months are the test."


def command(
    prices: Annotated[Path, typer.Option(metavar="FILE", help="Day-ahead, up and down prices.")],
    test_from: Annotated[datetime | None, day_option("--test-from", TEST_FROM)] = None,
    gate_minutes: Annotated[int, typer.Option(min=0, max=24 * 60, help="From the gate to its period.")] = 60,
    timezone: Annotated[str, typer.Option(metavar="ZONE", help="Of the market.")] = "Europe/London",
    out: Figures = Path("out/study-bidding"),
    seed: Annotated[int, typer.Option(min=0, help="Of the first simulated turbine.")] = 0,
    turbines: Annotated[int, typer.Option(min=1, max=100, help="How many seeds to try.")] = 10,
) -> None:
    """Compare the bidding strategies on a file of prices (Hamilton, McMillan and Catterson)."""
    from fairwatt_app.research.studies.bidding.prices import load_market
    from fairwatt_app.research.studies.bidding.study import run_study
    from fairwatt_cli.output import show

    market = load_market(prices, timezone=timezone, gate_minutes=gate_minutes, test_from=test_from and test_from.date())
    show(*run_study(market, seeds=range(seed, seed + turbines), out=out))

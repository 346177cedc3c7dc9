from pathlib import Path
from typing import Annotated

import typer

from fairwatt_cli.options import Config, First, FolderPath, Last, Out


def command(
    folder: FolderPath,
    out: Out = Path("out/compare"),
    config: Config = None,
    first: First = None,
    last: Last = None,
    tariff: Annotated[
        list[str] | None,
        typer.Option(metavar="RULE", help="Set only this beside the tariff in force; may be repeated."),
    ] = None,
    price: Annotated[
        float | None,
        typer.Option(
            metavar="PER_MWH", help="For other fixed-price tariffs; by default the settings' or the market's."
        ),
    ] = None,
    exact: Annotated[bool, typer.Option("--exact", help="Try every group of up to 20 members, however slow.")] = False,
) -> None:
    """Show each member's pay under every rule, and whether any group would do better by leaving."""
    from fairwatt_app.research.compare.run import PAGE_NAME, compare_folder
    from fairwatt_cli.output import progress_bar, show

    with progress_bar() as progress:
        result = compare_folder(
            folder,
            config=config,
            first=first and first.date(),
            last=last and last.date(),
            out=out,
            tariffs=tariff or [],
            price_per_mwh=price,
            exact=exact,
            progress=progress,
        )
    show(result.report, out / PAGE_NAME)

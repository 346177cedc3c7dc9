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
    from fairwatt.files import load_folder
    from fairwatt_app.replay.out_folder import make_folder
    from fairwatt_app.replay.span import find_span
    from fairwatt_app.research.compare.outcomes import check_choices, choose_tariffs, compare
    from fairwatt_app.research.compare.report import report
    from fairwatt_app.research.replayed.settling import settle

    rules = check_choices(tariff or [], price)
    inputs = load_folder(folder, config)
    span = find_span(inputs, first and first.date(), last and last.date())
    make_folder(out)
    books = settle(inputs, span)
    tariffs, left_out = choose_tariffs(books, rules, price)
    report(books, list(compare(inputs, span, books, tariffs, exact=exact)), left_out, out)

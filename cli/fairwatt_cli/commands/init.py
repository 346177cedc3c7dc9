from pathlib import Path
from typing import Annotated, Literal

import typer


def command(
    folder: Annotated[Path, typer.Argument(metavar="FOLDER", help="It is made if need be.")],
    market: Annotated[
        Literal["gb", "de", "dk"] | None,
        typer.Option(case_sensitive=False, help="Sets the currency, period, gate, price feed and sharing rule."),
    ] = None,
) -> None:
    """Write commented settings and example members, to start a cooperative from."""
    from fairwatt.settings.advice import ONE_PRICE, TWO_PRICES
    from fairwatt_app.operations.pilot.starter import write_starter

    write_starter(folder, market)
    typer.echo(f"Edit {folder / 'cooperative.toml'}, and put your members in {folder / 'members.csv'}.")
    why = "as this market has one imbalance price" if market else "the default"
    typer.echo(f"The sharing rule is {ONE_PRICE.rule}, {why}.")
    for each in (TWO_PRICES, ONE_PRICE):
        typer.echo(f"  {each.advice}")
    also = "the token for ENTSO-E" if market == "de" else "alerts"
    typer.echo(f"Weather, mail and {also} are set up in {folder / 'connections.env'}.")
    typer.echo(f"Then run `fairwatt check {folder}`, and start it with `fairwatt up {folder}`.")

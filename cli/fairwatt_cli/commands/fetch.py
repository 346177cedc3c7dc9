from pathlib import Path
from typing import Annotated, Literal

from typer import Argument, Option

from fairwatt_cli.options import FirstDay, LastDay


def command(
    kind: Annotated[Literal["prices"], Argument(metavar="prices", help="What to fetch.")],
    first: FirstDay,
    last: LastDay,
    out: Annotated[Path, Option(metavar="FILE", help="The CSV file to write.")],
    config: Annotated[
        Path | None, Option(metavar="FILE", help="A cooperative.toml, for its price feed, currency, zone and period.")
    ] = None,
    source: Annotated[Literal["elexon", "entsoe", "energinet"] | None, Option(help="The service to ask.")] = None,
    area: Annotated[str | None, Option(help="Such as DK1 or DE-LU, or an EIC code.")] = None,
    imbalance_area: Annotated[str | None, Option(help="ENTSO-E's control area, such as DE-TENNET.")] = None,
    currency: Annotated[str | None, Option(help="By default GBP, EUR or DKK, by the service.")] = None,
    timezone: Annotated[str | None, Option(help="Whose days --from and --to are.")] = None,
    period_minutes: Annotated[int | None, Option(help="The periods to write: 5, 15, 30 or 60.")] = None,
) -> None:
    """Fetch past prices from Elexon, ENTSO-E or Energinet, for a replay."""
    from fairwatt_app.replay.fetching import fetch_prices, fetch_settings
    from fairwatt_cli.output import notice, say

    feed = {"source": source, "area": area, "imbalance_area": imbalance_area}
    general = {"currency": currency, "timezone": timezone, "period_minutes": period_minutes}
    settings = fetch_settings(config, feed, general)
    folder = config.parent if config else Path()
    for line in fetch_prices(settings, first=first.date(), last=last.date(), out=out, folder=folder, notify=notice):
        say(line)

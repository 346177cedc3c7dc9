import shlex
from datetime import datetime
from pathlib import Path
from typing import Annotated

import typer

from fairwatt_cli.options import day_option


def command(
    out: Annotated[Path, typer.Option(metavar="FOLDER", help="New, empty, or written by this command.")],
    members: Annotated[int, typer.Option(metavar="N", help="Producers: two thirds wind, a third solar.")] = 12,
    days: Annotated[int, typer.Option(metavar="N", help="Settlement days.")] = 45,
    period_minutes: Annotated[int, typer.Option(metavar="N", help="5, 15, 30 or 60.")] = 30,
    seed: Annotated[int, typer.Option(metavar="N", help="The same seed writes the same files.")] = 0,
    start: Annotated[datetime | None, day_option("--start", "The first day; by default 2025-04-01.")] = None,
    timezone: Annotated[str, typer.Option(metavar="ZONE", help="Of the settlement days.")] = "Europe/Berlin",
    battery: Annotated[bool, typer.Option("--battery", help="Add a battery as one more member.")] = False,
    bidding: Annotated[str, typer.Option(metavar="STRATEGY", help="The bidding strategy to set.")] = "forecast",
    late: Annotated[
        bool, typer.Option("--late", help="Deliver readings and prices late, with a silent meter and a correction.")
    ] = False,
    sharing: Annotated[str, typer.Option(metavar="RULE", help="The sharing rule to set.")] = "wager",
) -> None:
    """Write a synthetic cooperative as a folder to replay."""
    from fairwatt.reporting.formats import count
    from fairwatt_app.research.simulator.folder import write_folder
    from fairwatt_app.research.simulator.request import Request

    request = Request(
        members=members,
        days=days,
        period_minutes=period_minutes,
        seed=seed,
        start=start.date() if start else Request.start,
        timezone=timezone,
        battery=battery,
        bidding=bidding,
        late=late,
        sharing=sharing,
    )
    write_folder(out, request)
    who = count(members, "producer") + " and a battery" * battery
    typer.echo(f"Wrote {out}: {who}, {request.periods:,} periods from {request.start} to {request.each_day[-1]}.")
    typer.echo(f"Settle it with: fairwatt replay {shlex.quote(str(out))} --out out/results")

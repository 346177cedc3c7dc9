from enum import StrEnum
from pathlib import Path
from typing import Annotated, Literal

import typer
from typer import Argument, Option


class Kind(StrEnum):
    prices = "prices"
    readings = "readings"
    forecasts = "forecasts"
    offers = "offers"


COLUMN_HELP = (
    "A column's title or part of it (Belgien), a label whose rows to keep (DK2), COLUMN=LABEL, "
    "or FIELD=COLUMN (imbalance=SS_Price). May be repeated."
)


def command(
    kind: Annotated[Kind, Argument(metavar="KIND", help="prices, readings, forecasts or offers.")],
    files: Annotated[list[Path], Argument(metavar="FILE...", help="Downloads or meter files, to be merged.")],
    out: Annotated[Path, Option(help="The CSV file to write.")],
    column: Annotated[list[str] | None, Option(help=COLUMN_HELP)] = None,
    member: Annotated[str | None, Option(help="Whose data this is, or which member to keep.")] = None,
    unit: Annotated[str | None, Option(help="Wh, kWh, MWh, W, kW or MW; for prices, such as ct/kWh.")] = None,
    timezone: Annotated[str | None, Option(help="The zone of times that state none, such as UTC+10.")] = None,
    stamp: Annotated[Literal["start", "end"] | None, Option(help="Which end of its period a time marks.")] = None,
    period_minutes: Annotated[
        int | None, Option(help="The periods to write: 5, 15, 30 or 60. By default, the files' own.")
    ] = None,
    currency: Annotated[str | None, Option(help="The cooperative's currency, such as EUR.")] = None,
    date_order: Annotated[Literal["day-first", "month-first"] | None, Option(help="How to read 01/02/2024.")] = None,
    decimal: Annotated[Literal["point", "comma"] | None, Option(help="The decimal mark.")] = None,
    encoding: Annotated[str | None, Option(help="The code page, such as cp1250.")] = None,
    sheet: Annotated[str | None, Option(help="The sheet of a workbook, or the table of a JSON file.")] = None,
    config: Annotated[
        Path | None, Option(help="A cooperative.toml to take the currency, zone and period from.")
    ] = None,
    date: Annotated[str | None, Option(help="The day of a file that gives only hours, such as 2024-01-31.")] = None,
    values: Annotated[
        Literal["interval", "register"] | None,
        Option(help="Whether each reading is one period's energy, or a running total to take the differences of."),
    ] = None,
    sign: Annotated[Literal["positive", "negative"] | None, Option(help="The file's sign for production.")] = None,
    scale: Annotated[
        float | None, Option(help="Multiplies readings by 0.001, 1 or 1000, if the unit is wrong.")
    ] = None,
    any_hours: Annotated[bool, Option("--any-hours", help="Believe output at any hour of the day.")] = False,
    members: Annotated[
        Path | None, Option(help="A members.csv, for meter_id and capacities. By default, the one beside --config.")
    ] = None,
    choices: Annotated[str | None, Option(metavar="NAME", help="Start from the choices saved under this name.")] = None,
    save_choices: Annotated[str | None, Option(metavar="NAME", help="Save the choices, if they work.")] = None,
) -> None:
    """Turn downloads or meter files into a file of a replay folder, and say how they were read."""
    from fairwatt_app.operations.importing import ImportRequest, run_import
    from fairwatt_cli.output import notice

    times = {"timezone": timezone, "stamp": stamp, "date_order": date_order, "date": date}
    numbers = {"unit": unit, "decimal": decimal, "values": values, "sign": sign, "scale": scale, "any_hours": any_hours}
    request = ImportRequest(
        kind=kind.value,
        files=files,
        out=out,
        options={"column": column or [], "member": member, "encoding": encoding, "sheet": sheet, **times, **numbers},
        config=config,
        members=members,
        currency=currency,
        period_minutes=period_minutes,
        choices=choices,
        save_choices=save_choices,
    )
    for line in run_import(request, notice):
        typer.echo(line)

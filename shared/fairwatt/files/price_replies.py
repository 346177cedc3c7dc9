"""Turns a price service's reply into prices, for programs that fetch it themselves."""

from fairwatt.errors import InputError
from fairwatt.files.job import listing
from fairwatt.files.limits import MAX_REPLY_PRICES
from fairwatt.files.options import ReadOptions
from fairwatt.files.reading import read_table
from fairwatt.files.sheets.sheet import NoDataError
from fairwatt.files.table import Table
from fairwatt.settings import Settings


def prices_in(reply: bytes, settings: Settings, *, choices: tuple[str, ...] = (), name: str = "the reply") -> Table:
    """Reads ENTSO-E's XML or zip, or Elexon's or Energinet's JSON, for the cooperative's currency and periods.

    `choices` are values of `--column`, such as ("DK1",). The table is empty if the service says that it has no data
    yet, or has only a later sequence than the coupled auction's. Any other unusable reply raises `InputError`.
    """
    options = ReadOptions(columns=choices, max_rows=2 * MAX_REPLY_PRICES)
    try:
        table = read_table("prices", reply, name=name, settings=settings, options=options)
    except NoDataError:
        return Table.empty("prices", name)
    if unused := [choice for choice in choices if choice not in table.used_choices]:
        raise InputError(f"{name}: {listing(unused)} fits no column or label")
    return table

"""Small files, written in the tests and read as a cooperative or `fairwatt import` would."""

import io
from datetime import datetime

import xlsxwriter

from fairwatt.files import ReadOptions, read_table
from fairwatt.settings import Settings

EVERYTHING_OPEN = frozenset({"timezone", "currency", "period_minutes"})


def at(text):
    """A UTC time, written without its zone, as seconds."""
    return int(datetime.fromisoformat(text + "+00:00").timestamp())


def as_bytes(lines):
    return lines if isinstance(lines, bytes) else "\n".join(lines).encode() + b"\n"


def read(kind, lines, *, zone="Europe/London", minutes=30, currency="GBP", **options):
    settings = Settings(timezone=zone, period_minutes=minutes, currency=currency)
    return read_table(kind, as_bytes(lines), name=f"{kind}.csv", settings=settings, options=ReadOptions(**options))


def download(kind, lines, **options):
    """Reads with no cooperative to go by."""
    return read(kind, lines, zone="UTC", importing=True, unset=EVERYTHING_OPEN, **options)


def series(table, column="energy_kwh"):
    return table.rows.select("period_start", column).rows()


def run_of(first, minutes, values):
    return [(at(first) + 60 * minutes * index, value) for index, value in enumerate(values)]


def reasons(table):
    return dict(table.rejected.select("line", "reason").rows())


def workbook(**sheets):
    data = io.BytesIO()
    with xlsxwriter.Workbook(data, {"default_date_format": "dd/mm/yyyy hh:mm"}) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for number, row in enumerate(rows):
                sheet.write_row(number, 0, row)
    return data.getvalue()

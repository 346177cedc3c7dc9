"""How the time to read a file of readings grows with its rows"""

import io
import time
from collections.abc import Iterator

import numpy as np
import polars as pl

from fairwatt.files import instant_text, read_table, write_csv
from fairwatt.settings import Settings

MEMBERS, NEW_YEAR = 500, 1_704_067_200
SETTINGS = Settings(timezone="Europe/London", period_minutes=30)


def readings(count: int, minutes: int) -> pl.DataFrame:
    row = pl.int_range(count, eager=True)
    energy_kwh = np.random.default_rng(1).uniform(0, 999, count).round(1)
    starts = NEW_YEAR + row // MEMBERS * minutes * 60
    return pl.DataFrame(
        {"member": "farm" + (row % MEMBERS).cast(str), "period_start": starts, "energy_kwh": energy_kwh}
    )


def plain(count: int) -> bytes:
    data = io.BytesIO()
    write_csv(readings(count, 30).with_columns(instant_text(pl.col("period_start"))), data)
    return data.getvalue()


def foreign(count: int) -> bytes:
    """Quarter-hours in local time, with semicolons and decimal commas."""
    local = pl.from_epoch("period_start").dt.convert_time_zone(SETTINGS.timezone).dt.strftime("%d.%m.%Y %H:%M")
    return readings(count, 15).with_columns(local).write_csv(separator=";", decimal_comma=True).encode()


def run() -> Iterator[str]:
    read_table("readings", plain(1000), name="warm-up", settings=SETTINGS)
    for make in (plain, foreign):
        for count in (50_000, 500_000, 5_000_000):
            data = make(count)
            started, used = time.perf_counter(), time.process_time()
            table = read_table("readings", data, name=make.__name__, settings=SETTINGS)
            wall, cpu = time.perf_counter() - started, time.process_time() - used
            yield f"{make.__name__:8} {count:>9,} rows: {wall:6.2f} s, {cpu:6.2f} s of CPU, {len(table.rows):,} kept"

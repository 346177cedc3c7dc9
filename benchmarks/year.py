"""A year of ten wind farms on the embedded engine, as a whole command"""

import os
import subprocess
import sys
import tempfile
import time
import timeit
from collections.abc import Iterator
from pathlib import Path

import polars as pl

from benchmarks.harness import verdict


def run() -> Iterator[str]:
    folder = Path(os.environ.get("FAIRWATT_REAL_DATA", ""), "wind-2013")
    if not folder.is_dir():
        yield "Skipped: FAIRWATT_REAL_DATA does not name a folder with wind-2013"
        return
    with tempfile.TemporaryDirectory() as out:
        command = [sys.executable, "-m", "fairwatt_cli", "replay", str(folder), "--out", out]
        seconds = min(
            timeit.repeat(lambda: subprocess.run(command, check=True, capture_output=True), number=1, repeat=3)
        )
        payments, started = pl.read_csv(f"{out}/payments.csv", infer_schema_length=None), time.perf_counter()
        for name in ("forecasts", "readings", "prices"):
            pl.read_csv(folder / f"{name}.csv", try_parse_dates=True)
        payments.write_csv(f"{out}/again.csv")
        theirs = time.perf_counter() - started
    yield f"Fairwatt {seconds:.1f} s; polars reading the inputs and writing payments.csv {theirs:.3f} s"
    yield f"{seconds / theirs:,.0f} times as long {verdict(seconds < 10, 'under 10 s')}"

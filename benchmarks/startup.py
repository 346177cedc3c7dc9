"""How soon `fairwatt --help` answers"""

import statistics
import subprocess
import sys
import timeit
from collections.abc import Iterator
from pathlib import Path

from benchmarks.harness import verdict


def _median_seconds(*command: str | Path) -> float:
    runs = timeit.repeat(lambda: subprocess.run(command, check=True, capture_output=True), number=1, repeat=15)
    return statistics.median(runs)


def run() -> Iterator[str]:
    seconds = _median_seconds(Path(sys.executable).with_name("fairwatt"), "--help")
    bare = _median_seconds(sys.executable, "-c", "pass")
    yield f"Fairwatt {seconds:.3f} s; Python doing nothing {bare:.3f} s {verdict(seconds <= 0.3, '0.3 s')}"

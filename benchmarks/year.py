"""Small embedded replays as whole commands, beside the first release's"""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from benchmarks.harness import FIRST_RELEASE, verdict
from tests.releases.installs import install_commit

DEMO = ("--members", "12", "--days", "45", "--battery", "--bidding", "expected_cost")  # As the first release's.
TIMES, REPEATS = 3, 3


def _seconds(python: str | Path, *arguments: str | Path) -> float:
    """Isolated, so that the baseline cannot import this checkout."""
    isolation = [] if python == sys.executable else ["-I"]
    started = time.perf_counter()
    subprocess.run([python, *isolation, "-m", "fairwatt_cli", *arguments], check=True, capture_output=True)
    return time.perf_counter() - started


def _compare(name: str, folder: Path, baseline: Path) -> str:
    """The two take turns, and each one's best time counts."""
    ours, theirs = [], []
    for _ in range(REPEATS):
        with tempfile.TemporaryDirectory() as out:
            ours.append(_seconds(sys.executable, "replay", folder, "--out", f"{out}/ours"))
            theirs.append(_seconds(baseline, "replay", folder, "--out", f"{out}/theirs"))
    ratio = min(theirs) / min(ours)
    times = f"{min(ours):.1f} s; {FIRST_RELEASE} {min(theirs):.1f} s"
    return f"{name}: {times}; {ratio:.1f} times as fast {verdict(ratio >= TIMES, f'{TIMES} times')}"


def run() -> Iterator[str]:
    baseline = install_commit(FIRST_RELEASE)
    with tempfile.TemporaryDirectory() as demo:
        _seconds(baseline, "simulate", "--out", demo, *DEMO)
        yield _compare("The demo", Path(demo), baseline)
    if (year := Path(os.environ.get("FAIRWATT_REAL_DATA", ""), "wind-2013")).is_dir():
        yield _compare("wind-2013", year, baseline)
    else:
        yield "Skipped the year: FAIRWATT_REAL_DATA does not name a folder with wind-2013"

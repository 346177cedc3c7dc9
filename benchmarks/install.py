"""`make demo` from a bare clone, beside the first release's"""

import os
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from benchmarks.harness import FIRST_RELEASE, ROOT, verdict


class Cost(NamedTuple):
    seconds: float
    cpu_seconds: float
    installed_mb: float

    def __str__(self) -> str:
        return f"{self.seconds:.1f} s, {self.cpu_seconds:.1f} CPU-s, {self.installed_mb:,.0f} MB installed"


def _children_cpu_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def _demo(commit: str, scratch: Path) -> Cost:
    """The caches of pip and uv start empty, and the index is the user's."""
    clone = scratch / "clone"
    clone.mkdir()
    archive = subprocess.check_output(["git", "archive", commit], cwd=ROOT)
    subprocess.run(["tar", "-x", "-C", clone], input=archive, check=True)
    environment = {name: value for name, value in os.environ.items() if not name.startswith(("PYTHON", "MAKE"))}
    environment |= {"PIP_CACHE_DIR": str(scratch / "pip"), "UV_CACHE_DIR": str(scratch / "uv")}

    start, cpu_start = time.perf_counter(), _children_cpu_seconds()
    command = ["make", "demo", f"PYTHON={sys.executable}"]
    done = subprocess.run(command, cwd=clone, env=environment, capture_output=True, text=True)
    seconds, cpu_seconds = time.perf_counter() - start, _children_cpu_seconds() - cpu_start
    if done.returncode:
        sys.exit(f"`make demo` failed at {commit}:\n{done.stderr[-2000:]}")
    size = sum(path.lstat().st_size for path in (clone / ".venv").rglob("*"))
    return Cost(seconds, cpu_seconds, size / 1e6)


def run() -> Iterator[str]:
    costs = []
    for commit in ("HEAD", FIRST_RELEASE):  # If the index has a cache, the first run warms it for the baseline.
        with tempfile.TemporaryDirectory() as scratch:
            costs.append(_demo(commit, Path(scratch)))
        yield f"{commit}: {costs[-1]}"
    ours, theirs = costs
    ratio, cpu_ratio = ours.seconds / theirs.seconds, ours.cpu_seconds / theirs.cpu_seconds
    yield f"{ratio:.2f} of the time, and {cpu_ratio:.2f} of the CPU {verdict(ratio <= 0.5, 'half the time')}"

"""What the benchmarks share: baselines in virtualenvs of their own, memory readings, and verdicts."""

import json
import subprocess
import sys
import tempfile
import venv
from pathlib import Path
from typing import Any

ROOT = Path(__file__).parents[1]
FIRST_RELEASE = "713c867"
VIRTUALENVS = {
    "quix": ("quixstreams==3.28.1", "pydantic>=2"),
    "scoringrules": ("scoringrules==0.10.0", "numba"),
    "energypylinear": ("energypylinear==1.4.1",),
}


def baseline(script: str, *arguments: object, virtualenv: str | None = None) -> Any:
    """Runs a script from `baselines/`, whose last line of output is JSON."""
    python = _python_of(virtualenv) if virtualenv else sys.executable
    command = [str(python), str(ROOT / "benchmarks" / "baselines" / f"{script}.py"), *map(str, arguments)]
    with tempfile.TemporaryDirectory() as scratch:
        done = subprocess.run(command, capture_output=True, text=True, check=False, cwd=scratch)
    if done.returncode:
        sys.exit(f"The baseline {script} failed:\n{done.stderr[-2000:]}")
    return json.loads(done.stdout.splitlines()[-1])


def _python_of(name: str) -> Path:
    folder = ROOT / "out" / "baselines" / name
    if not (folder / "ready").exists():
        venv.create(folder, with_pip=True, clear=True)
        subprocess.run([folder / "bin" / "python", "-m", "pip", "install", "--quiet", *VIRTUALENVS[name]], check=True)
        (folder / "ready").touch()
    return folder / "bin" / "python"


def peak_mb(pid: int) -> float:
    """The most memory that a running process has held. Linux only."""
    status = Path(f"/proc/{pid}/status").read_text()
    return int(status.split("VmHWM:")[1].split()[0]) / 1024


def verdict(is_met: bool, target: str) -> str:
    return f"[{'met' if is_met else 'MISSED'}: {target}]"

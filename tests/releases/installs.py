"""Real installs of a commit or of the working tree, each in its own environment under out/installs."""

import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).parents[2]
INSTALLS = ROOT / "out" / "installs"


def short_name(commit: str) -> str:
    command = ["git", "rev-parse", "--verify", "--quiet", "--short=7", f"{commit}^{{commit}}"]
    found = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    if found.returncode:
        sys.exit(f"This clone has no commit '{commit}'. If it is shallow, run `git fetch --unshallow`.")
    return found.stdout.strip()


def install_commit(commit: str) -> Path:
    """Returns the Python of an environment that holds the commit. It is made only once."""
    environment = INSTALLS / short_name(commit)
    if not (done := environment / "installed").exists():
        with tempfile.TemporaryDirectory() as source:
            archive = subprocess.run(["git", "archive", commit], cwd=ROOT, stdout=subprocess.PIPE, check=True).stdout
            subprocess.run(["tar", "-x", "-C", source], input=archive, check=True)
            _install(Path(source), environment)
        done.touch()
    return _python_of(environment)


def install_working_tree() -> Path:
    """Fairwatt itself is installed again every time; dependencies that are already there stay."""
    _install(ROOT, INSTALLS / "working-tree")
    return _python_of(INSTALLS / "working-tree")


def _install(source: Path, environment: Path) -> None:
    print(f"Installing {environment.relative_to(ROOT)}", flush=True)
    subprocess.run([sys.executable, "-m", "venv", environment], check=True)
    pip = [_python_of(environment), "-m", "pip", "install", "--quiet", "--disable-pip-version-check"]
    subprocess.run([*pip, "--constraint", source / "constraints.txt", source], check=True)


def _python_of(environment: Path) -> Path:
    return environment / "bin" / "python"

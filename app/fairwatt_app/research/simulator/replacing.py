"""Replaces a folder's files only if the simulator wrote them and nobody has changed them since."""

import hashlib
import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from fairwatt.errors import InputError
from fairwatt_app.replay.out_folder import make_folder

MANIFEST = ".simulated.json"
VERSION = 1
NAMES = ("cooperative.toml", "members.csv", "forecasts.csv", "readings.csv", "prices.csv", "offers.csv", "storage.csv")


@contextmanager
def replacing(folder: Path) -> Iterator[Path]:
    """Gives a draft folder. The real one changes only once the draft is complete."""
    _refuse_real_files(folder)
    make_folder(folder)
    with TemporaryDirectory(prefix=".simulating-", dir=folder) as place:
        draft = Path(place)
        yield draft
        digests = {name: _digest(draft / name) for name in NAMES if (draft / name).exists()}
        (draft / MANIFEST).write_bytes(json.dumps({"version": VERSION, "sha256": digests}, indent=2).encode() + b"\n")
        for name in (*NAMES, MANIFEST):
            if (draft / name).exists():
                (draft / name).replace(folder / name)
            else:
                (folder / name).unlink(missing_ok=True)


def _refuse_real_files(folder: Path) -> None:
    if not folder.exists():
        return
    if not folder.is_dir():
        raise InputError(f"{folder}: this is a file; give --out a new or empty folder")
    digests = _recorded_digests(folder)
    for path in sorted(folder.iterdir()):
        if not digests and not path.name.startswith("."):
            raise InputError(f"{folder} holds {path.name}, which was not simulated; give --out a new or empty folder")
        if path.name in NAMES and not (path.is_file() and digests.get(path.name) == _digest(path)):
            raise InputError(f"{path} is not as it was simulated, and would be lost; move it, or choose another --out")


def _recorded_digests(folder: Path) -> dict[str, str]:
    try:
        manifest = json.loads((folder / MANIFEST).read_bytes())
        return dict(manifest["sha256"]) if manifest["version"] == VERSION else {}
    except (OSError, ValueError, KeyError, TypeError):
        return {}


def _digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()

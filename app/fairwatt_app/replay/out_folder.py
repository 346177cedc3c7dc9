"""The folder that a command's `--out` names."""

import tempfile
from pathlib import Path

from fairwatt.errors import InputError


def make_folder(out: Path) -> None:
    """Makes the folder and checks that it can be written. Call it before the work, so that a mistake costs no time."""
    if out.exists() and not out.is_dir():
        raise InputError(f"{out}: this is a file; --out must name a folder")
    try:
        out.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=out).close()
    except OSError as error:
        raise InputError(f"{out}: cannot write there ({error.strerror}); choose another --out") from None

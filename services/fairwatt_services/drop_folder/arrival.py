"""Tells a file that has arrived from one that is still being written."""

import fcntl
import io
import signal
import zipfile
from contextlib import suppress
from pathlib import Path

_DRAFT_STARTS = (".", "~")
_DRAFT_ENDS = (".part", ".partial", ".filepart", ".tmp", ".temp", ".crdownload", ".download", "~")
_CLUTTER = ("thumbs.db", "desktop.ini")


def is_a_delivery(path: Path) -> bool:
    """Programs give a file such a name while they write it. A link could lead anywhere."""
    name = path.name.lower()
    is_draft = name.startswith(_DRAFT_STARTS) or name.endswith(_DRAFT_ENDS) or name in _CLUTTER
    return not is_draft and not path.is_symlink() and path.is_file()


def is_open_for_writing(path: Path) -> bool:
    """Linux refuses a lease on such a file. Where no lease can be had at all, this says no."""
    with suppress(AttributeError, OSError), path.open("rb") as file:
        fcntl.fcntl(file, fcntl.F_SETSIG, signal.SIGURG)  # The usual signal for a broken lease would end the process.
        try:
            fcntl.fcntl(file, fcntl.F_SETLEASE, fcntl.F_RDLCK)
        except BlockingIOError:
            return True
    return False


def looks_whole(content: bytes) -> bool:
    """
    >>> looks_whole(b"roof,10:00,12\\n"), looks_whole(b"roof,10:00,1"), looks_whole(b"")
    (True, False, False)
    """
    if content.startswith(b"PK"):
        return zipfile.is_zipfile(io.BytesIO(content))
    return content.rstrip(b"\0").endswith((b"\n", b"\r", b"}", b"]", b">"))


def state_of(path: Path) -> tuple[int, int]:
    status = path.stat()
    return status.st_mtime_ns, status.st_size

"""Small disks in memory that can really be filled. They need Linux, and a mount namespace of the process's own."""

import shutil
import subprocess
from contextlib import contextmanager, suppress

OWN_MOUNTS = ("unshare", "--map-root-user", "--mount")
SIZE = "1g"


def can_have_disks():
    return bool(shutil.which("unshare")) and subprocess.run([*OWN_MOUNTS, "true"], capture_output=True).returncode == 0


@contextmanager
def own_disk(folder):
    """At the end, what is on it is moved to the folder beneath."""
    folder.mkdir(parents=True, exist_ok=True)
    subprocess.run(["mount", "-t", "tmpfs", "-o", f"size={SIZE}", "tmpfs", folder], check=True)
    try:
        yield folder
    finally:
        kept = shutil.copytree(folder, folder.with_suffix(".kept"))
        subprocess.run(["umount", "--lazy", folder], check=True)
        kept.replace(folder)


@contextmanager
def filled(folder):
    """The disk that holds the folder has no byte to spare meanwhile."""
    assert folder.is_mount(), "only a disk from `own_disk` may be filled"
    ballast = folder / "ballast"
    with ballast.open("wb", buffering=0) as file, suppress(OSError):
        while file.write(bytes(1 << 22)):
            pass
    try:
        yield
    finally:
        ballast.unlink()

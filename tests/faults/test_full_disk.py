"""A disk that fills up gets a plain message, and damages nothing."""

import errno
import os
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest

from fairwatt.runtime.state.archive import FilePages
from tests.support.disks import OWN_MOUNTS, can_have_disks

SCENARIO = Path(__file__).parents[1] / "scenarios" / "the_autumn_clock_change_settles_fifty_periods"
REPLAY = """
mount -t tmpfs -o size=$1 tmpfs "$2" && echo earlier > "$2/payments.csv" || exit
"$3" -m fairwatt_cli replay "$4" --out "$2"
echo "exit $?"; ls -A "$2"; cat "$2/payments.csv"
"""


@pytest.mark.parametrize("size", ["8k", "64k", "1m"])
def test_a_replay_onto_a_full_disk_says_so_and_keeps_the_earlier_results(tmp_path, size):
    if not can_have_disks():
        pytest.skip("this user cannot mount a small disk")
    command = [*OWN_MOUNTS, "sh", "-c", REPLAY, "sh", size, tmp_path, sys.executable, SCENARIO]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.stdout == "exit 1\npayments.csv\nearlier\n"
    (message,) = done.stderr.splitlines()
    assert "No space left on device; make room" in message


def test_the_archive_completes_a_short_write_and_reports_a_failed_one(monkeypatch):
    write, room = os.pwrite, [10]

    def nearly_full(descriptor, data, offset):
        if not room[0]:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        room[0] -= (written := write(descriptor, data[: min(3, room[0])], offset))
        return written

    monkeypatch.setattr(os, "pwrite", nearly_full)
    with closing(FilePages()) as pages:
        assert pages.append([b"12345678"]) == [0]
        with pytest.raises(OSError, match="No space"):
            pages.append([b"abcde"])
        room[0] = 100
        assert [pages.page(number) for number in (0, *pages.append([b"vwxyz"]))] == [b"12345678", b"vwxyz"]

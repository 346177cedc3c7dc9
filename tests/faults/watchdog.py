"""Accounts for each time that the stall watchdog ended a worker."""

import json
from contextlib import suppress
from datetime import datetime
from typing import NamedTuple

STALL_SECONDS = 24
# These keep a group from committing, or leave a partition with a worker that cannot work, for about as long.
HOLD_UPS = (
    *("freeze_worker", "twin_worker", "cut_off_redis"),
    *("kill_broker", "stop_broker", "cut_off_kafka", "fill_kafka_disk"),
)


class Stall(NamedTuple):
    worker: str
    message: str
    fault: str | None
    seconds_after: float

    def __str__(self):
        cause = f"{self.seconds_after:.0f} s after {self.fault} ended" if self.fault else "NO FAULT EXPLAINS IT"
        return f"{self.worker}: {self.message} ({cause})"


def stalls_in(logs, struck):
    """A stall is explained by a hold-up that was in force at some time while the watchdog was counting."""
    for log in sorted(logs.glob("*.log")):
        for at, message in _stalls(log):
            causes = [s for s in struck if s.fault in HOLD_UPS and s.started_at < at < s.ended_at + 2.5 * STALL_SECONDS]
            yield Stall(log.stem, message, *((causes[-1].fault, at - causes[-1].ended_at) if causes else (None, 0)))


def _stalls(log):
    for line in log.read_text(errors="replace").splitlines():
        with suppress(ValueError):
            if "has stalled" in line:
                entry = json.loads(line)
                yield datetime.fromisoformat(entry["time"]).timestamp(), entry["message"]

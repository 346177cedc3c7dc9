"""Issues a token to someone who has none. Whoever can write to the cooperative's Kafka is trusted."""

import time
from pathlib import Path

from fairwatt.events.topics import OPERATIONS
from fairwatt.runtime.delivery.log import route
from fairwatt_app.callbacks import Notify, ignore
from fairwatt_app.operations.pilot.servers import BY, open_log, time_of
from fairwatt_app.operations.pilot.state_folder import StateFolder
from fairwatt_services.back_office.books.ledger import Ledger
from fairwatt_services.back_office.office.access import new_token

WAIT_SECONDS = 5


def issue(
    folder: Path, role: str, *, member: str | None, label: str, notify: Notify = ignore, owner: str | None = None
) -> str:
    """Returns a new token. If the pilot is running, it first waits until the back office accepts the token."""
    token, issued = new_token(role, member=member, label=label, by=BY, at=int(time.time()), owner=owner)
    with open_log(folder, notify) as (pilot, log):
        issued.at = time_of(log, StateFolder(folder).record())
        log.send(route([issued], log.partitions))
        end = log.end(OPERATIONS.name, 0)
        deadline = time.monotonic() + WAIT_SECONDS * pilot.is_running
        while time.monotonic() < deadline and log.committed(Ledger.name, OPERATIONS.name, 0) < end:
            time.sleep(0.05)
    return token

"""Each protection against faults, and a way to take it out, so that the checks can be shown to need it.

`python -m tests.faults.protections NAME run SERVICE` is a worker that lacks one.
"""

import sys
from contextlib import nullcontext
from unittest.mock import patch

from fairwatt.events.clock import CutoffReached
from fairwatt.runtime.delivery.fence import Fence
from fairwatt.runtime.delivery.inbox import Position
from fairwatt.runtime.revisions import Cutoffs
from fairwatt.runtime.rostered import PeriodHandler
from fairwatt.runtime.state.store import TOKEN, Store
from fairwatt.runtime.state.tiers import Tiers
from fairwatt_services.membership.ranker import Ranker

_admit, _save, _unread = Position.admit, Store.save, Position.unread


class _Impatient(Cutoffs):
    """A decision is made without waiting for the revisions that it should know."""

    def cover(self, *_):
        return True


def _release_cutoff_at_once(fence):
    if at := fence._open.number("cutoff"):
        fence._open.delete("cutoff")
        yield CutoffReached(at=at)


def _save_unchecked(store, values, deleted):
    store._token = store._client.hget(store._key, TOKEN)
    _save(store, values, deleted)


def _skip_gaps(position, records, *place):
    for record in records:
        position.offset = max(position.offset, record.offset)
        yield from _unread(position, [record], *place)


def _reread(position, records, *place):
    position.offset = min(position.offset, records[0].offset)
    return _unread(position, records, *place)


def _nothing_to_send():
    """Catching up stays silent for ever, instead of below the committed offset."""
    return patch("fairwatt.runtime.delivery.machine._Run._sent_before", lambda *_: 2**62)


PROTECTIONS = {
    "dropping-repeats": lambda: patch.object(Position, "admit", lambda *_: True),
    "order-of-outputs": lambda: patch.object(Position, "admit", lambda p, s: _admit(p, s._replace(previous=-1))),
    "saved-offset": lambda: patch.object(Position, "unread", _reread),
    "fetching-gaps": lambda: patch.object(Position, "unread", _skip_gaps),
    "token": lambda: patch.object(Store, "save", _save_unchecked),
    "outbox": lambda: patch("fairwatt.runtime.delivery.machine.unpack", lambda _: []),
    "sending-after-catching-up": _nothing_to_send,
    "archive": lambda: patch.object(Tiers, "_read_directory", lambda *_: {}),
    "fence": lambda: patch.object(Fence, "admit", lambda _, event, origin: [event]),
    "held-ticks": lambda: patch.object(Fence, "_hold_tick", lambda *_: None),
    "parked-ticks": lambda: patch.object(PeriodHandler, "_tick", lambda handler, tick: handler._on_tick(tick.at, None)),
    "cutoff-behind-held-ticks": lambda: patch.object(Fence, "_release_cutoff", _release_cutoff_at_once),
    "cutoff-behind-parked-ticks": lambda: patch.object(PeriodHandler, "_cut_off", lambda h, at, _: h.on_other(at)),
    "bidding-waits": lambda: patch("fairwatt_services.bidding.handler.Cutoffs", _Impatient),
    "storage-waits": lambda: patch("fairwatt_services.storage_scheduler.handler.Cutoffs", _Impatient),
    "scoring-waits": lambda: patch("fairwatt_services.scoring.handler.Cutoffs", _Impatient),
    "ranking-waits": lambda: patch.object(Ranker, "_expect", lambda *_: None),
}


def without(protection):
    return PROTECTIONS[protection]() if protection else nullcontext()


if __name__ == "__main__":
    from fairwatt_cli.main import main

    with without(sys.argv.pop(1)):
        main()

"""After an upgrade, days of rules version 1 are dated from the clock's first cutoff on."""

import pytest

from fairwatt.events.clock import CutoffReached
from fairwatt.events.closed import OutputMetered


@pytest.mark.parametrize("is_roster_slow", [False, True])
def test_what_follows_the_first_cutoff_is_dated_however_slow_the_next_roster_is(cooperative, is_roster_slow):
    coop = cooperative({"a": 100})
    if not is_roster_slow:
        coop.open_day(1)
    coop.close(0, 24)
    coop.world.send(CutoffReached(at=coop.period(27)))
    coop.read({"a": 10})
    coop.tick()
    coop.open_day(1)
    first_period = [event for event in coop.world.events(OutputMetered) if event.period_start == coop.start]
    assert [(event.made_at, event.well_metered) for event in first_period] == [(0, None), (coop.period(30), True)]

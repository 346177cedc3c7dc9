"""The usual input skips the verdicts, so it must come to the same as one that gets them."""

import math

import pytest

from fairwatt.events.closed import ForecastsClosed, ReadingsClosed
from fairwatt.events.feedback import InputsRejected

CAPACITY_KW = {"a": 10, "b": 0.0015, "c": 10}
AT_THE_LIMITS = [0, 0.0004, 0.001, 0.0015, 0.002, 0.0025, 0.003, -0.0004, -1, 1e308, -1e308, math.nan, math.inf]


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_the_order_of_the_members_in_an_input_changes_nothing(cooperative):
    def outcome(order):
        farms = cooperative(CAPACITY_KW)
        for hour, kwh in enumerate(AT_THE_LIMITS):
            values = {member: kwh if member == "b" else 10 for member in order}
            farms.forecast(values, hour)
            farms.read(values, hour)
        farms.close(*range(len(AT_THE_LIMITS)))
        events = farms.world.events
        return (
            [(e.forecast_wh.tolist(), e.flags.tolist()) for e in events(ForecastsClosed)],
            [(e.energy_wh.tolist(), e.flags.tolist()) for e in events(ReadingsClosed)],
            [(e.period_start, e.rejections[0].reason) for e in events(InputsRejected)],
        )

    usual = outcome("abc")
    assert usual[0][2][0] == usual[1][2][0] == [10_000, 1, 10_000]
    assert usual == outcome("cba")

"""A fast clock waits for the slowest edge service, but not for ever."""

from fairwatt.runtime.edge.pace import EdgeTime, Pace

HOUR = 3600
NOON = 1_704_110_400


def test_the_clock_stays_within_two_hours_of_the_slowest_service(tmp_path):
    edge, pace = EdgeTime(tmp_path, ["forecaster", "notifier"]), Pace(tmp_path, lambda: 0)
    edge.report("forecaster", NOON)
    edge.report("notifier", NOON + 2 * HOUR)
    assert pace.allows(NOON + HOUR, NOON + 2 * HOUR)
    assert not pace.allows(NOON + 2 * HOUR, NOON + 3 * HOUR)
    edge.report("forecaster", NOON + HOUR)
    assert pace.allows(NOON + 2 * HOUR, NOON + 3 * HOUR)


def test_a_step_longer_than_the_lead_waits_only_for_the_last_tick(tmp_path):
    EdgeTime(tmp_path, ["forecaster"]).report("forecaster", NOON)
    assert Pace(tmp_path, lambda: 0).allows(NOON, NOON + 9 * HOUR)


def test_an_edge_that_is_absent_or_stuck_does_not_stop_the_clock(tmp_path):
    seconds = [0]
    edge, pace = EdgeTime(tmp_path, ["forecaster"]), Pace(tmp_path, lambda: seconds[0])
    late = (NOON + 9 * HOUR, NOON + 10 * HOUR)
    assert pace.allows(*late)
    edge.report("forecaster", NOON)
    assert not pace.allows(*late)
    seconds[0] = 31
    assert pace.allows(*late)
    edge.report("forecaster", NOON + HOUR)
    assert not pace.allows(*late)

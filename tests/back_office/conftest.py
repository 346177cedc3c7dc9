from contextlib import closing

import pytest

from tests.back_office.late_pilot import LatePilot
from tests.support.world import World


@pytest.fixture(scope="session")
def late(redis_url, tmp_path_factory):
    """At 16:30 on 6 March, for tests that only look. Its inputs end with the first four hours of the 5th."""
    with closing(World(redis_url, tmp_path_factory.mktemp("late") / "world", partitions=2)) as world:
        yield LatePilot(world, last=99, until=136.5)

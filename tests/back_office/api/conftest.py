import pytest

from tests.support.live import Live


@pytest.fixture
def make_live(world, tmp_path):
    return lambda **options: Live(world(partitions=2), tmp_path / "cooperative", **options)


@pytest.fixture
def live(make_live):
    return make_live()

import pytest

from fairwatt.runtime.state.store import connect


@pytest.fixture(scope="session")
def client(redis_url):
    with connect(redis_url) as connection:
        yield connection

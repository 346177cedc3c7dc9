import pytest

from tests.edge.unattended import Unattended
from tests.support.outside import serving_mail, serving_web


@pytest.fixture
def web():
    with serving_web() as server:
        yield server


@pytest.fixture
def post():
    with serving_mail() as server:
        yield server


@pytest.fixture
def unattended(world, tmp_path, web, post):
    """Founds a live cooperative whose edge is connected to `web` and `post`."""

    def found(settings, **options):
        connections = web.addresses | post.addresses | options.pop("connections", {})
        made = Unattended(world(), tmp_path / "cooperative", settings, connections, **options)
        web.now = lambda: made.now
        return made

    return found

import pytest

from tests.releases.recording import RELEASES, Recording


@pytest.fixture(scope="session", params=RELEASES, ids=lambda release: release.name)
def recording(request, tmp_path_factory):
    """Each recorded release in turn. Tests share it, so they change only copies of its files."""
    return Recording(request.param, tmp_path_factory.mktemp(request.param.name))

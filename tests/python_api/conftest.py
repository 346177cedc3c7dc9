import pytest


@pytest.fixture
def command(fairwatt):
    """The fixture that runs the command, under a name that does not hide the package."""
    return fairwatt

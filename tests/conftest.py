import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def real_data():
    """The folder of public data sets, which the project does not ship."""
    folder = os.environ.get("FAIRWATT_REAL_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("FAIRWATT_REAL_DATA does not name a folder")
    return Path(folder)

import os

import pytest

from fairwatt.errors import DependencyError
from fairwatt_cli.stack.kafka_jars import kafka_classpath
from tests.faults.chaos import run


def test_one_real_fault_of_each_kind_changes_no_byte_of_a_replay(tmp_path):
    try:
        kafka_classpath()
    except DependencyError as error:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"it needs a broker of its own to kill, and {error}")
    done, differing = run(tmp_path, faults=6)
    assert (len(done), differing) == (6, [])

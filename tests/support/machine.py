"""What a test needs of the machine, and what happens without it."""

import os

import pytest

from fairwatt.errors import DependencyError
from fairwatt_app.operations.stack.kafka_jars import kafka_classpath


def lacking(reason):
    """Skips the test, but fails it under CI, whose script has to install everything."""
    (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)


def need_local_kafka():
    """For a test that starts a broker of its own."""
    try:
        kafka_classpath()
    except DependencyError as error:
        lacking(str(error))

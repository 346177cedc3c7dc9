"""An old import path leads to the very objects that the new one has."""

import pickle
import subprocess
import sys
from importlib import import_module
from unittest import mock

import pytest

from fairwatt_app.operations.pilot.state_folder import StateFolder
from fairwatt_app.operations.stack import process
from fairwatt_app.replay import feed


def test_a_moved_or_renamed_class_is_the_same_class():
    assert import_module("fairwatt_cli.stack.process").Process is process.Process
    assert import_module("fairwatt_cli.pilot.home").Home is StateFolder


def test_a_name_that_changed_within_its_module_keeps_its_old_spelling():
    from fairwatt.rules.core import CoalitionValue, Worth

    assert Worth is CoalitionValue


def test_a_module_taken_from_its_old_package_has_its_old_names():
    from fairwatt_cli.replay import feed as old_feed

    assert old_feed.ROWS_A_STEP == feed.ROWS_PER_STEP


def test_a_star_import_from_an_old_path_gives_the_old_names():
    names = {}
    exec("from fairwatt_cli.pilot.home import *", names)
    assert names["Home"] is StateFolder


def test_patching_through_an_old_path_reaches_the_code_and_is_undone(monkeypatch):
    free_port, rows = process.free_port, feed.ROWS_PER_STEP
    with monkeypatch.context() as patch:
        patch.setattr("fairwatt_cli.stack.process.free_port", lambda: 7)
        patch.setattr("fairwatt_cli.replay.feed.ROWS_A_STEP", 3)
        assert (process.free_port(), feed.ROWS_PER_STEP) == (7, 3)
    assert (process.free_port, feed.ROWS_PER_STEP) == (free_port, rows)


def test_a_mock_through_an_old_path_is_undone():
    free_port = process.free_port
    with mock.patch("fairwatt_cli.stack.process.free_port", return_value=7):
        assert process.free_port() == 7
    assert process.free_port is free_port


def test_a_pickle_that_names_an_old_path_loads():
    assert pickle.loads(b"cfairwatt_cli.pilot.home\nHome\n.") is StateFolder


@pytest.mark.parametrize(
    ("old", "name"),
    [
        ("fairwatt_cli.simulator", "Cooperative"),
        ("fairwatt_services.storage_scheduler.planning.worth", "Worth"),
        ("fairwatt_services.back_office.ledger.ledger", "Ledger"),
        ("fairwatt.charts.svg", "__doc__"),
    ],
)
def test_an_old_path_works_as_the_first_import(old, name):
    result = subprocess.run([sys.executable, "-c", f"from {old} import {name}"], capture_output=True, text=True)
    assert (result.returncode, result.stderr) == (0, "")


def test_what_never_existed_is_still_missing():
    with pytest.raises(ModuleNotFoundError):
        import_module("fairwatt_cli.stack.nothing")
    assert not hasattr(import_module("fairwatt_cli.stack.process"), "nothing")

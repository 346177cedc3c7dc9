"""A long replay's second process changes no row of the ledger, reports what stops it, and never outlives the first."""

import subprocess
import sys
from contextlib import closing
from functools import partial

import psutil
import pytest

import fairwatt as library
from fairwatt.errors import DependencyError, InputError
from fairwatt.files import load_folder
from fairwatt_app.replay import second_process
from fairwatt_app.replay.engines import embedded_engine
from fairwatt_app.replay.feed import Feed
from fairwatt_app.replay.pipeline import pipelined_engine
from fairwatt_app.replay.second_process import LONG_REPLAY_BYTES, SecondProcess, is_worth_starting
from fairwatt_app.replay.span import find_span
from fairwatt_services.back_office.books.ledger import FILE_NAME, Ledger


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    options = {"members": 3, "days": 16, "period_minutes": 60, "battery": True, "late": True, "sharing": "netting"}
    library.simulate(path := tmp_path_factory.mktemp("pipeline") / "inputs", **options)
    return path


def play(folder, opened):
    inputs = load_folder(folder)
    with opened as engine:
        Feed(inputs, find_span(inputs)).send_to(engine)
        engine.finish()


def every_row(folder, scratch, open_engine):
    scratch.mkdir()
    play(folder, open_engine(scratch))
    with Ledger(scratch / FILE_NAME) as ledger, ledger.cursor() as books:
        names = books.execute("SELECT table_name FROM duckdb_tables").fetchall()
        return {name: sorted(map(repr, books.execute(f"FROM {name}").fetchall())) for (name,) in names}


def second_processes():
    children = (child for child in psutil.Process().children() if child.status() != psutil.STATUS_ZOMBIE)
    return [child for child in children if "fairwatt_app.replay.later_services" in child.cmdline()]


def test_two_processes_write_the_very_rows_of_one_wherever_they_divide_the_work(folder, tmp_path):
    alone = every_row(folder, tmp_path / "alone", embedded_engine)
    assert len(alone["postings"]) > 16 * 24 * 4
    for has_storage in (False, True):
        two = partial(pipelined_engine, SecondProcess(), has_storage=has_storage)
        assert every_row(folder, tmp_path / str(has_storage), two) == alone
    assert second_processes() == []


def test_an_error_in_the_second_process_is_raised_in_the_first(folder, tmp_path):
    nowhere = tmp_path / ("so long that the message fills a pipe " * 5000)
    with pytest.raises(InputError, match="cannot open the ledger"):
        play(folder, pipelined_engine(SecondProcess(), nowhere, has_storage=True))


def test_a_second_process_that_is_killed_is_no_finished_replay(folder, tmp_path):
    with closing(SecondProcess()) as second, pytest.raises(DependencyError, match="ended with code -9"):
        second_processes()[0].kill()
        play(folder, pipelined_engine(second, tmp_path, has_storage=True))


def test_bad_input_is_refused_as_ever_and_leaves_no_process(fairwatt, monkeypatch, tmp_path):
    monkeypatch.setattr(second_process, "is_worth_starting", lambda _: True)
    result = fairwatt("replay", tmp_path, "--out", tmp_path / "out")
    assert (result.code, "cooperative.toml" in result.output, second_processes()) == (1, True, [])


def test_the_second_process_ends_quietly_when_the_first_dies():
    dying = "import os; from fairwatt_app.replay.second_process import SecondProcess; s = SecondProcess(); os._exit(9)"
    # The second process shares the first one's standard error, so this returns only when both have ended.
    ended = subprocess.run([sys.executable, "-c", dying], stderr=subprocess.PIPE, check=False)
    assert (ended.returncode, ended.stderr) == (9, b"")


def test_a_short_replay_or_a_single_core_starts_none(monkeypatch, tmp_path):
    monkeypatch.setattr("os.sched_getaffinity", lambda _: {0, 1}, raising=False)
    assert not is_worth_starting(tmp_path) and not is_worth_starting(tmp_path / "missing")
    (tmp_path / "readings.csv").write_bytes(bytes(LONG_REPLAY_BYTES))
    assert is_worth_starting(tmp_path)
    monkeypatch.setattr("os.sched_getaffinity", lambda _: {0})
    assert not is_worth_starting(tmp_path)


def test_a_python_that_cannot_be_started_leaves_the_work_to_one_process(monkeypatch, tmp_path):
    monkeypatch.setattr(second_process, "is_worth_starting", lambda _: True)
    monkeypatch.setattr(sys, "executable", str(tmp_path / "gone"))
    assert second_process.start_if_worthwhile(tmp_path) is None

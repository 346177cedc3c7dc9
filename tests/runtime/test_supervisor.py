import sys
import time

import pytest

from fairwatt.errors import EXIT_BOOKS, EXIT_DEFECT, BooksError
from fairwatt_app.operations.stack.process import Process
from fairwatt_app.operations.stack.supervisor import Supervisor


def lives(code, folder, supervisor, *, most):
    supervisor.add(
        Process("mayfly", [sys.executable, "-Sc", f"print('why'); raise SystemExit({code})"], folder / "log")
    )
    restarts = 0
    while restarts < most:
        restarts += len(supervisor.check())
        time.sleep(0.01)
    return restarts + 1


@pytest.fixture
def supervisor(monkeypatch):
    monkeypatch.setattr("fairwatt_app.operations.stack.supervisor.RESTART_SECONDS", 0.001)
    with Supervisor(most_defects=2) as started:
        yield started


def test_a_worker_whose_dependency_is_away_is_started_again_and_again(supervisor, tmp_path):
    assert lives(1, tmp_path, supervisor, most=5) == 6


@pytest.mark.parametrize(("code", "expected"), [(EXIT_BOOKS, 1), (EXIT_DEFECT, 3)])
def test_a_worker_that_restarting_cannot_mend_is_given_up_with_its_last_words(code, expected, supervisor, tmp_path):
    with pytest.raises(BooksError, match=r"mayfly .*why"):
        lives(code, tmp_path, supervisor, most=5)
    assert (tmp_path / "log").read_text().count("why") == expected

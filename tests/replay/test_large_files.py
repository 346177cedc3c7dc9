"""A replay whose files are read in pieces, and whose results are written in batches."""

import pytest

from fairwatt.files import limits
from fairwatt.files.pieces.stored import StoredTable
from fairwatt_app.replay import outputs
from fairwatt_app.replay.run import EngineChoice, replay_folder

SIMULATED = ("--members", 5, "--days", 3, "--battery", "--late")
STRAYS = ("nobody,2025-04-02T10:00Z", "nobody,2025-06-02T10:00Z", "solar-1,2015-04-02T10:00Z", "solar-1,never")


@pytest.fixture
def folder(fairwatt, tmp_path):
    folder = tmp_path / "in"
    assert fairwatt("simulate", "--out", folder, *SIMULATED).code == 0
    for path in (folder / "forecasts.csv", folder / "readings.csv"):
        path.write_text(path.read_text() + "".join(f"{row},1\n" for row in STRAYS))
    return folder


def results(folder, out, redis_url):
    notices, engine = [], EngineChoice(redis_url=redis_url)
    with replay_folder(
        folder, config=None, first=None, last=None, out=out, engine=engine, notify=notices.append
    ) as done:
        stored = [isinstance(table, StoredTable) for table in (done.folder.forecasts, done.folder.readings)]
        files = {path.name: path.read_bytes() for path in out.iterdir() if path.suffix in (".csv", ".html")}
        return stored, (files, done.summary().text(), notices)


def test_pieces_and_batches_change_no_byte_of_the_results(folder, redis_url, tmp_path, monkeypatch):
    stored, at_once = results(folder, tmp_path / "at once", redis_url)
    assert stored == [False, False]
    monkeypatch.setattr(limits, "PIECE_BYTES", 8000)
    monkeypatch.setattr(outputs, "ROWS_PER_WRITE", 5)
    assert results(folder, tmp_path / "in pieces", redis_url) == ([True, True], at_once)
    assert at_once[0]["rejections.csv"].count(b"\n") == 1 + 2 * len(STRAYS)

"""Writes a recording of whichever release this Python has installed: `python -m tests.releases.recorder.record DIR`.

It runs under old releases too. So it, and all that it imports, use the import paths of the oldest recording.
"""

import json
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

from fairwatt_cli.pilot.founding import found, plan_founding
from fairwatt_cli.stack.redis_server import redis_at
from fairwatt_cli.wiring import HANDLERS

from fairwatt.events.topics import FORECASTS, READINGS
from tests.releases.recorder import story
from tests.releases.recorder.books import books_of
from tests.releases.recorder.cooperative import redis_state, running
from tests.releases.recorder.log import RecordedLog
from tests.releases.surface.interfaces import describe_interfaces, result_columns
from tests.releases.surface.library import describe_library

PARTITIONS = 2
SIMULATION = ("--members", "4", "--days", "5", "--period-minutes", "60", "--battery", "--seed", "1")


def record(destination: Path) -> None:
    with tempfile.TemporaryDirectory() as name, redis_at(None, scratch := Path(name)) as redis_url:
        pilot, replay = scratch / "pilot", scratch / "replay"
        _record_story(pilot, redis_url)
        _record_sequel(pilot, redis_url, scratch / "sequel.duckdb")
        _record_replay(replay)
        surface = describe_interfaces() | result_columns(replay / "results") | describe_library()
        destination.mkdir(parents=True, exist_ok=True)
        for folder in (pilot, replay):
            _pack(folder, destination / f"{folder.name}.tar.xz")
        lines = (f"{json.dumps(name)}: {json.dumps(facts)}" for name, facts in sorted(surface.items()))
        (destination / "surface.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")


def _record_story(pilot: Path, redis_url: str) -> None:
    texts = {"cooperative.toml": story.SETTINGS, "members.csv": story.MEMBERS, "storage.csv": story.STORAGE}
    _write(pilot / "folder", {name: text.encode() for name, text in texts.items()})
    log, steps = RecordedLog(PARTITIONS), story.steps()
    token = found(log, plan_founding(pilot / "folder", first_day=story.FIRST_DAY, is_trial=True))
    with redis_state(redis_url) as state, running(log, state, pilot / "ledger.duckdb", {"operator": token}) as live:
        live.play(step for step in steps if step.at < story.RECORDING_ENDS)
        # The later services fall behind, so the recording ends with unread records in their topics.
        live.run_only([spec for spec in HANDLERS if spec.topic in (FORECASTS, READINGS)])
        live.play(step for step in steps if step.at == story.RECORDING_ENDS)
        _write(pilot / "documents", live.documents())
        (pilot / "tokens.json").write_text(json.dumps(live.tokens))
        log.save(pilot / "topics.jsonl")
        state.save(pilot / "redis.json")


def _record_sequel(pilot: Path, redis_url: str, ledger_file: Path) -> None:
    """What this release itself pays if it goes on, which is what a later one must pay for the days already fixed."""
    log, sequel = RecordedLog.load(pilot / "topics.jsonl"), story.sequel()
    ledger_file.write_bytes((pilot / "ledger.duckdb").read_bytes())
    tokens = json.loads((pilot / "tokens.json").read_text())
    with redis_state(redis_url) as state, running(log, state, ledger_file, tokens) as live:
        state.load(pilot / "redis.json")
        live.play(sequel.steps)
        (pilot / "sequel.json").write_text(sequel.model_dump_json())
        (pilot / "sequel-books.json").write_text(json.dumps(books_of(live.ledger, before=sequel.fixed_until)))


def _record_replay(replay: Path) -> None:
    replay.mkdir()
    for arguments in (("simulate", "--out", "inputs", *SIMULATION), ("replay", "inputs", "--out", "results")):
        command = [sys.executable, "-m", "fairwatt_cli", *arguments]
        subprocess.run(command, cwd=replay, stdout=subprocess.DEVNULL, check=True)


def _write(folder: Path, files: dict[str, bytes]) -> None:
    folder.mkdir(parents=True)
    for name, content in files.items():
        (folder / name).write_bytes(content)


def _pack(folder: Path, archive: Path) -> None:
    def without_owner_or_time(entry: tarfile.TarInfo) -> tarfile.TarInfo:
        entry.uid, entry.gid, entry.uname, entry.gname, entry.mtime = 0, 0, "", "", 0
        return entry

    with tarfile.open(archive, "w:xz", preset=9) as packed:
        packed.add(folder, folder.name, filter=without_owner_or_time)


if __name__ == "__main__":
    record(Path(sys.argv[1]))

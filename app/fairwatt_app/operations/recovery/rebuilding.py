"""`fairwatt rebuild`: Redis and the ledger, made again from Kafka alone."""

import tempfile
from pathlib import Path

import redis

from fairwatt.errors import InputError
from fairwatt.runtime.config import Deployment
from fairwatt.runtime.engines.kafka_log import KafkaLog
from fairwatt.runtime.engines.readers import machines, sink_feeders, state_key
from fairwatt.runtime.state.store import Store, connect
from fairwatt_app.callbacks import Notify
from fairwatt_app.operations.recovery.ledger_file import is_in_use, move_ledger
from fairwatt_app.operations.wiring import HANDLERS
from fairwatt_services.back_office.books.ledger import FILE_NAME, Ledger


def rebuild(deployment: Deployment, log: KafkaLog, say: Notify) -> None:
    """Rebuilds Redis and the ledger. If it is stopped, the services or another rebuild go on from that point."""
    ledger = deployment.data_dir / FILE_NAME
    _check_stopped(ledger)
    with connect(deployment.redis_url.get_secret_value()) as client:
        _rebuild_state(log, client, deployment.prefix, say)
    _rebuild_ledger(log, ledger, say)


def _check_stopped(ledger: Path) -> None:
    if is_in_use(ledger):
        raise InputError(f"{ledger} is in use; stop `fairwatt up`, or the back office, and run this again")


def _rebuild_state(log: KafkaLog, client: redis.Redis, prefix: str, say: Notify) -> None:
    """Reads up to each committed offset, below which every output has been sent. The workers handle the rest."""
    for spec in HANDLERS:
        records = 0
        for reader in machines(spec, log, log, client, prefix):
            place = (spec.topic.name, reader.partition)
            end = min(log.committed(spec.name, *place), log.end(*place))
            Store(client, state_key(prefix, spec.name, reader.partition)).erase()
            reader.catch_up(log, end)
            records += end
        say(f"Rebuilt the state of {spec.name} from {records:,} records")


def _rebuild_ledger(log: KafkaLog, path: Path, say: Notify) -> None:
    """The old file is kept, since it is the only evidence of anything that Kafka has lost."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".rebuild-", dir=path.parent) as scratch:
        with Ledger(Path(scratch) / FILE_NAME) as ledger:
            for reader in sink_feeders(ledger, log):
                reader.catch_up(log)
            (periods,) = ledger.cursor().execute("SELECT count(*) FROM net_periods").fetchall()[0]
        _check_stopped(path)
        kept = _unused_name(path)
        move_ledger(path, kept)
        move_ledger(Path(scratch) / FILE_NAME, path)
    say(f"Rebuilt {path}, with {periods:,} settled periods")
    if kept.exists():
        say(f"The old ledger is kept as {kept.name}; delete it once `fairwatt verify` passes")


def _unused_name(path: Path) -> Path:
    number = 1
    while (name := path.with_stem(f"{path.stem}-old-{number}")).exists():
        number += 1
    return name

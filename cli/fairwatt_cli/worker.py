"""One worker of one service, on Kafka."""

import logging
from contextlib import closing
from pathlib import Path

from fairwatt.errors import InputError
from fairwatt.runtime.config import Deployment
from fairwatt.runtime.engines.faust_worker import run_worker
from fairwatt.runtime.engines.kafka_log import KafkaLog
from fairwatt.runtime.engines.readers import machines, sink_feeders
from fairwatt.runtime.state.store import connect
from fairwatt_cli.wiring import BACK_OFFICE, SERVICES


def run_service(service: str, deployment: Deployment) -> None:
    if service != BACK_OFFICE and service not in SERVICES:
        raise InputError(f"there is no service '{service}'; choose one of {', '.join([*SERVICES, BACK_OFFICE])}")
    logging.basicConfig(level=logging.WARNING, format="%(asctime)s %(levelname)s %(name)s %(message)s")
    with closing(KafkaLog(deployment)) as log:
        log.create_topics()
        if service == BACK_OFFICE:
            _run_back_office(deployment.data_dir, deployment, log)
        else:
            client = connect(deployment.redis_url.get_secret_value())
            readers = [r for spec in SERVICES[service] for r in machines(spec, log, log, client, deployment.prefix)]
            run_worker(readers, deployment, log)


def _run_back_office(folder: Path, deployment: Deployment, log: KafkaLog) -> None:
    from fairwatt_services.back_office.ledger.ledger import FILE_NAME, Ledger

    folder.mkdir(parents=True, exist_ok=True)
    with Ledger(folder / FILE_NAME) as ledger:
        run_worker(sink_feeders(ledger, log), deployment, log)

"""Serves the application from a thread, so that the ledger's reader keeps the main one."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager

import uvicorn

from fairwatt.runtime.monitoring.monitor import Monitor
from fairwatt.runtime.monitoring.server import listen
from fairwatt_services.back_office.office import Office
from fairwatt_services.back_office.server.app import create_app


@contextmanager
def serving_office(office: Office, port: int, monitor: Monitor | None = None) -> Iterator[None]:
    config = uvicorn.Config(
        create_app(office, monitor),
        log_config=None,
        access_log=False,
        server_header=False,
        ws="none",
        forwarded_allow_ips=office.serving.trusted_proxies,
        timeout_graceful_shutdown=5,
    )
    server = uvicorn.Server(config)
    with listen(office.serving.host, port) as listener:
        thread = threading.Thread(target=server.run, args=([listener],), name="http", daemon=True)
        thread.start()
        try:
            yield
        finally:
            office.stopping.set()
            server.should_exit = True
            thread.join(10)

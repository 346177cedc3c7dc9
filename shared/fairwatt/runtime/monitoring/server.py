"""Serves /health, /ready and /metrics."""

import errno
import json
import socket
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import NamedTuple

from prometheus_client import CONTENT_TYPE_LATEST

from fairwatt.errors import InputError
from fairwatt.runtime.monitoring.monitor import Monitor

PATHS = ("/health", "/ready", "/metrics")


class Answer(NamedTuple):
    status: int
    content_type: str
    body: bytes


def answer(path: str, monitor: Monitor | None) -> Answer:
    """Answers one of the three paths.

    A worker that stalls exits, so any worker that can answer is healthy. One without a monitor has no dependencies, and
    is always ready.
    """
    if path == "/metrics":
        return Answer(200, CONTENT_TYPE_LATEST, monitor.metrics() if monitor else b"")
    problem = monitor.problem() if monitor and path == "/ready" else None
    status, text = (404, f"try {', '.join(PATHS)}") if path not in PATHS else (503, problem) if problem else (200, "ok")
    return Answer(status, "application/json", json.dumps({"status": text}).encode())


def listen(host: str, port: int) -> socket.socket:
    try:
        return socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except OSError as error:
        problem = "another program is using it" if error.errno == errno.EADDRINUSE else error.strerror
        raise InputError(f"cannot listen on {host}:{port}: {problem}; choose another port") from None


@contextmanager
def serving_probes(monitor: Monitor, host: str, port: int) -> Iterator[None]:
    class Handler(BaseHTTPRequestHandler):
        timeout = 10

        def do_GET(self) -> None:
            status, content_type, body = answer(self.path.partition("?")[0], monitor)
            self.send_response(status)
            self.send_header("Content-Type", content_type)
            self.send_header("Content-Length", str(len(body)))
            self.end_headers()
            self.wfile.write(body)

        def log_message(self, format: str, *arguments: object) -> None:
            """Logs nothing, because probes come every few seconds and would fill the log."""

    with ThreadingHTTPServer((host, port), Handler, bind_and_activate=False) as server:
        server.socket.close()
        server.socket = listen(host, port)
        threading.Thread(target=server.serve_forever, name="probes", daemon=True).start()
        try:
            yield
        finally:
            server.shutdown()

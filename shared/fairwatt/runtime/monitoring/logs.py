"""Logs as one JSON object a line."""

import json
import logging
from datetime import UTC, datetime

QUIET_SECONDS = 30


class JsonFormatter(logging.Formatter):
    def __init__(self, service: str) -> None:
        super().__init__()
        self._service = service

    def format(self, record: logging.LogRecord) -> str:
        entry = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "service": self._service,
            "logger": record.name,
            "message": record.getMessage(),
        }
        if record.exc_info:
            entry["traceback"] = self.formatException(record.exc_info)
        return json.dumps(entry, ensure_ascii=False)


class Throttle(logging.Filter):
    """Limits how often the same message is logged.

    While Kafka is unreachable, its clients log errors hundreds of times a second.
    """

    def __init__(self) -> None:
        super().__init__()
        self._heard_at: dict[tuple[str, int], float] = {}

    def filter(self, record: logging.LogRecord) -> bool:
        if not record.name.startswith(("kafka", "aiokafka")):
            return True
        place = (record.pathname, record.lineno)
        if record.created - self._heard_at.get(place, 0) < QUIET_SECONDS:
            return False
        self._heard_at[place] = record.created
        return True


def log_as_json(service: str) -> None:
    """Sends logs to standard error as JSON. From other libraries, only warnings and errors are logged."""
    handler = logging.StreamHandler()
    handler.setFormatter(JsonFormatter(service))
    handler.addFilter(Throttle())
    logging.basicConfig(level=logging.WARNING, handlers=[handler], force=True)
    logging.captureWarnings(True)
    for complains_of_a_busy_processor in ("kafka.net.selector", "mode.timers"):
        logging.getLogger(complains_of_a_busy_processor).setLevel(logging.ERROR)
    for package in ("fairwatt", "fairwatt_services", "fairwatt_app", "fairwatt_cli"):
        logging.getLogger(package).setLevel(logging.INFO)

import json
import logging

import pytest

from fairwatt.errors import DependencyError
from fairwatt.runtime.engines.readers import sink_feeders
from fairwatt.runtime.monitoring import monitor as monitoring
from fairwatt.runtime.monitoring.lag import ConsumerLag
from fairwatt.runtime.monitoring.logs import JsonFormatter, Throttle
from fairwatt.runtime.monitoring.server import answer
from fairwatt_services.back_office.server.watch import Watch
from tests.support.live import HOURS, Live


def readiness(monitor):
    monitor.refresh()
    status, _, body = answer("/ready", monitor)
    return status, json.loads(body)["status"]


def test_a_worker_is_ready_only_with_its_partitions_its_redis_and_kafka(monkeypatch):
    def ping():
        raise DependencyError("Redis is not available")

    standing = ConsumerLag({}, set())
    monitor = monitoring.Monitor(lambda: standing, {"metering"})
    assert readiness(monitor) == (503, "waiting for its partitions")
    standing.present.add("metering")
    assert readiness(monitor) == (200, "ok")
    monitor.probes.append(ping)
    assert readiness(monitor) == (503, "Redis is not available")
    monkeypatch.setattr(monitoring, "STALE_SECONDS", 0)
    assert readiness(monitor) == (503, "Kafka does not answer")
    assert answer("/health", monitor).status == 200


def test_the_back_office_reports_what_waits_and_which_service_is_missing(world, tmp_path):
    live = Live(world(), tmp_path, settings="period_minutes = 60")
    standing = ConsumerLag({("metering", "readings", 0): 3, ("scoring", "scoring", 0): 4}, {"metering"})
    monitor = monitoring.Monitor(lambda: standing)
    watch = Watch(live.office, monitor, {"metering": ["metering"], "scoring": ["scoring"]})
    live.send("meter", "prices", {"period_start": HOURS[0], "day_ahead_per_mwh": 1, "up_per_mwh": 1, "down_per_mwh": 1})
    live.go_to("2025-01-31T04:00:07Z")
    log = live.world.log
    watch.timed(sink_feeders(live.world.ledger, log)[0]).consume(
        list(log.read("payments", 0, 0, log.end("payments", 0)))
    )
    monitor.refresh()
    assert [(each.name, each.ok, each.lag) for each in watch.health()[2:]] == [
        ("metering", True, 3),
        ("scoring", False, 4),
    ]
    assert monitor.registry.get_sample_value("fairwatt_parked_periods") == 2
    assert monitor.registry.get_sample_value("fairwatt_settle_seconds_sum") == 2 * 3600 + 7


def test_a_log_entry_is_one_line_of_json():
    with pytest.raises(ValueError, match="two") as raised:
        int("two\nlines")
    record = logging.LogRecord("x", logging.ERROR, "", 0, "of %s", ('"a\nb"',), (raised.type, raised.value, raised.tb))
    (line,) = JsonFormatter("metering").format(record).splitlines()
    entry = json.loads(line)
    assert (entry["service"], entry["level"], entry["message"]) == ("metering", "error", 'of "a\nb"')
    assert "ValueError" in entry["traceback"]


def test_only_the_repeats_of_kafkas_clients_are_held_back():
    def heard(name, seconds):
        throttle = Throttle()
        return [throttle.filter(logging.makeLogRecord({"name": name, "created": 1e9 + at})) for at in seconds]

    assert heard("aiokafka", (0, 1, 31)) == [True, False, True]
    assert heard("fairwatt.runtime", (0, 1)) == [True, True]

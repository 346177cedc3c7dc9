"""Acts out a story in one process, with the real clock, handlers, Redis, ledger and HTTP server."""

import json
import uuid
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import httpx
import redis
from fairwatt_cli.stack.process import free_port
from fairwatt_cli.wiring import HANDLERS
from fairwatt_services.back_office.ledger.ledger import Ledger

from fairwatt.events.codec import decode
from fairwatt.runtime.delivery.log import route
from fairwatt.runtime.engines.embedded import EmbeddedEngine
from fairwatt.runtime.handler import HandlerSpec
from fairwatt.runtime.serving import Serving
from fairwatt.runtime.state.store import connect
from fairwatt_services.back_office.office import Office
from fairwatt_services.back_office.server import serving_office
from fairwatt_services.clock.clock import Clock
from fairwatt_services.clock.recall import founding, last_tick
from tests.releases.recorder.documents import download_documents
from tests.releases.recorder.log import BYTES_AS_TEXT, RecordedLog
from tests.releases.recorder.steps import Step


class RedisState:
    """The keys of one deployment, under a prefix of their own."""

    def __init__(self, client: redis.Redis) -> None:
        self.client, self.prefix = client, uuid.uuid4().hex

    def save(self, path: Path) -> None:
        hashes = {
            key.decode().removeprefix(self.prefix): {
                field.decode(): value.decode(BYTES_AS_TEXT) for field, value in sorted(self.client.hgetall(key).items())
            }
            for key in self._keys()
        }
        path.write_text(json.dumps(hashes, indent=1))

    def load(self, path: Path) -> None:
        for key, fields in json.loads(path.read_text()).items():
            self.client.hset(self.prefix + key, mapping={k: v.encode(BYTES_AS_TEXT) for k, v in fields.items()})

    def lose(self) -> None:
        for key in self._keys():
            self.client.unlink(key)

    def _keys(self) -> list[bytes]:
        return sorted(self.client.scan_iter(f"{self.prefix}:*"))


@contextmanager
def redis_state(url: str) -> Iterator[RedisState]:
    with connect(url) as client:
        state = RedisState(client)
        try:
            yield state
        finally:
            state.lose()


class Cooperative:
    """`tokens` are by their holder: `operator`, `meter` or a member's id. It issues those that are lacking."""

    def __init__(self, log: RecordedLog, state: RedisState, ledger: Ledger, tokens: dict[str, str]) -> None:
        self.log, self.state, self.ledger, self.tokens = log, state, ledger, dict(tokens)
        self.clock = Clock(log, founding(log), last_tick(log))
        self.run_only(HANDLERS)
        serving = Serving(request_burst=1_000_000)
        self.office = Office(ledger, log, serving=serving, now=lambda: self.clock.now, after_publish=self.work)
        self.port = free_port()
        self.http = httpx.Client(base_url=f"http://127.0.0.1:{self.port}/api/v1", trust_env=False, timeout=120)

    def run_only(self, handlers: Sequence[HandlerSpec]) -> None:
        """Starts these handlers from their saved state, and stops all others."""
        stores = {"log": self.log, "pages": self.log, "client": self.state.client, "prefix": self.state.prefix}
        self._engine = EmbeddedEngine(handlers, self.ledger, **stores)

    def work(self) -> None:
        self._engine.run()

    def play(self, steps: Iterable[Step]) -> None:
        for step in steps:
            if step.at > self.clock.now:
                self.clock.advance(step.at)
                self.work()
            self._act(step)

    def documents(self) -> dict[str, bytes]:
        return download_documents(f"http://127.0.0.1:{self.port}", self.tokens["operator"])

    def _act(self, step: Step) -> None:
        if step.action == "lose Redis":
            self.state.lose()
        elif step.action == "decide":
            self.log.send(route([decode(json.dumps(step.body).encode())], self.log.partitions))
            self.work()
        else:
            self._request(step.who, *step.action.split(), step.body)

    def _request(self, who: str, method: str, path: str, body: object) -> httpx.Response:
        if who not in self.tokens:
            holder = {"role": "meter"} if who == "meter" else {"role": "member", "member": who}
            self.tokens[who] = self._request("operator", "POST", "/tokens", holder).json()["token"]
        response = self.http.request(method, path, json=body, headers={"Authorization": f"Bearer {self.tokens[who]}"})
        if not response.is_success:
            raise RuntimeError(f"{method} {path} was answered with {response.status_code}: {response.text}")
        return response


@contextmanager
def running(log: RecordedLog, state: RedisState, ledger_file: Path, tokens: dict[str, str]) -> Iterator[Cooperative]:
    """No handler has run yet when it yields."""
    with Ledger(ledger_file) as ledger:
        cooperative = Cooperative(log, state, ledger, tokens)
        with serving_office(cooperative.office, cooperative.port), cooperative.http:
            yield cooperative

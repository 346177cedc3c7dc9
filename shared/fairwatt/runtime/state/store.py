"""One partition's state in one Redis hash, changed atomically and only by the worker that last read it."""

import secrets
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import redis
from redis.backoff import NoBackoff
from redis.retry import Retry

from fairwatt.errors import DependencyError

TOKEN = "#token"
LARGE_VALUE_BYTES = 10_000
TOO_LARGE = "If that recurs while Redis runs, raise its proto-max-bulk-len and client-query-buffer-limit"


class StaleStateError(Exception):
    """Redis no longer holds what this worker last saw: another worker has written, or writes were lost."""


def connect(url: str) -> redis.Redis:
    return redis.Redis.from_url(
        url, socket_timeout=60, socket_connect_timeout=5, socket_read_size=2**20, retry=Retry(NoBackoff(), 1)
    )


@contextmanager
def _translated() -> Iterator[None]:
    try:
        yield
    except redis.WatchError as error:
        if "while watching" not in str(error):
            raise StaleStateError from None
        # The client reports a broken connection in the same way as another writer.
        raise DependencyError(f"Redis broke off a save ({error.__context__ or error}). {TOO_LARGE}") from error
    except redis.RedisError as error:
        raise DependencyError(f"Redis is not available: {error}") from error


class Store:
    """A Redis hash that notices other writers.

    Every save writes a new random token. Every read and save first checks that the token is the one last seen here, and
    raises StaleStateError if it is not.
    """

    def __init__(self, client: redis.Redis, key: str) -> None:
        self._client: Any = client
        self._key = key
        self._token: bytes | None = None

    def open(self) -> list[str]:
        """Starts from whatever is saved now, and lists its fields."""
        with _translated(), self._client.pipeline() as pipeline:
            self._token, fields = pipeline.hget(self._key, TOKEN).hkeys(self._key).execute()
        return [field.decode() for field in fields]

    def erase(self) -> None:
        """Deletes the state. A worker that is still using it gets StaleStateError, as after any other loss."""
        with _translated():
            self._client.unlink(self._key)

    def read(self, fields: Sequence[str]) -> list[bytes]:
        with _translated():
            token, *values = self._client.hmget(self._key, [TOKEN, *fields])
        if token != self._token:
            raise StaleStateError
        return list(values)

    def save(self, values: Mapping[str, bytes], deleted: Sequence[str]) -> None:
        token = secrets.token_bytes(12)
        with _translated(), self._client.pipeline() as pipeline:
            pipeline.watch(self._key)
            if pipeline.hget(self._key, TOKEN) != self._token:
                raise StaleStateError
            pipeline.multi()
            if deleted:
                pipeline.hdel(self._key, *deleted)
            # Given one memoryview, the client sends large values as they are. Otherwise it copies them several times.
            is_large = sum(map(len, values.values())) > LARGE_VALUE_BYTES * len(values)
            pipeline.hset(self._key, mapping={**values, TOKEN: memoryview(token) if is_large else token})
            pipeline.execute()
        self._token = token

"""The contract between a service and the engines."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Protocol, runtime_checkable

from fairwatt.events.base import Event
from fairwatt.events.topics import Topic
from fairwatt.runtime.state.shelves import State


class Handler(Protocol):
    """State and an event in; new state and events out. The topic table says where those go.

    A handler reads one partition of one topic and owns its state alone. Given the same log it must
    make the same events in the same order, since that is how the engines recover and spot repeats.
    So it reads no clock, draws no unseeded random number, and keeps nothing on itself but caches of
    what its state determines. It may be dropped and built again between any two events.
    """

    def handle(self, event: Event) -> Iterable[Event]: ...


@runtime_checkable
class RunHandler(Handler, Protocol):
    """A handler that is quicker when it gets many events at once."""

    def handle_run(self, events: Iterable[Event]) -> Iterable[Event]:
        """Exactly what `handle` would make of each event in turn."""


@dataclass(frozen=True)
class HandlerSpec:
    """A handler, the name under which its state is kept, and its inbox.

    Raise `state_version` when the handler can no longer go on from what the last release saved. An older state is
    then migrated by reading the handler's topic again, which sends nothing that was already sent.
    """

    name: str
    topic: Topic
    build: Callable[[State], Handler]
    state_version: int = 1

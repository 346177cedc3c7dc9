"""Writes the reference of topics and events: `python -m fairwatt.events.reference docs`."""

import inspect
import json
import sys
from pathlib import Path

from fairwatt.events.base import Event
from fairwatt.events.codec import ALL_EVENTS
from fairwatt.events.topics import TOPICS, EventTypes

INTRODUCTION = """\
# Topics and events

<!-- Written by `make schemas` from fairwatt.events. -->

In Kafka a topic's name has the deployment's prefix, as in `fairwatt.readings`. A record's value is one event as JSON,
and its key is the event's `period_start` in UTC, such as `2024-06-01T12:00Z`. A record from outside may be at most
1,000,000 bytes. Services may send an event twice: [Architecture](architecture.md#delivery) says how to spot a repeat.

Inputs are plain JSON. In the services' own events a column of numbers is a string, `"<type>:<base64>"`, of
little-endian `i1`, `i2`, `i4`, `i8` or `f8` values; `fairwatt.events.codec.decode` turns it into a numpy array.
"""


def _name(event: type[Event]) -> str:
    return str(event.model_fields["type"].default)


def _links(events: EventTypes) -> str:
    return ", ".join(f"[`{_name(event)}`](schemas/{_name(event)}.json)" for event in events)


def _summary(event: type[Event]) -> str:
    return " ".join(inspect.cleandoc(event.__doc__ or "").split("\n\n")[0].split())


def reference_files() -> dict[str, str]:
    """Each file's text, by its path within the docs."""
    lines = [INTRODUCTION, "| Topic | Holds | Partitions | From outside | From services |", "|---|---|---|---|---|"]
    for topic in TOPICS.values():
        cells = (f"`{topic.name}`", topic.purpose, topic.spread.value, _links(topic.from_outside))
        lines.append(f"| {' | '.join(cells)} | {_links(topic.from_services)} |")
    lines += ["", "| Event | Meaning |", "|---|---|"]
    lines += [f"| {_links((event,))} | {_summary(event)} |" for event in sorted(ALL_EVENTS, key=_name)]
    schemas = {f"schemas/{_name(e)}.json": json.dumps(e.model_json_schema(), indent=1) + "\n" for e in ALL_EVENTS}
    return {"events.md": "\n".join(lines) + "\n", **schemas}


if __name__ == "__main__":
    for name, text in reference_files().items():
        path = Path(sys.argv[1], name)
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text, encoding="utf-8")

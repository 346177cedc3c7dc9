"""Quix Streams with its default settings. The time runs from the first record until the last is flushed."""

import json
import sys
import time
from datetime import datetime

from pydantic import BaseModel
from quixstreams import Application


class Reading(BaseModel):
    type: str
    member: str
    period_start: datetime
    energy_kwh: float


broker, source, target, count = sys.argv[1:]
app = Application(broker, consumer_group=source, auto_offset_reset="earliest", loglevel="ERROR")
started, seen = [], 0


def parse(value: bytes) -> bytes:
    global seen
    if not started:
        started.append(time.perf_counter())
    seen += 1
    if seen == int(count):
        app.stop()
    return Reading.model_validate_json(value).model_dump_json().encode()


frame = app.dataframe(app.topic(source, value_deserializer="bytes"))
frame.apply(parse).to_topic(app.topic(target, value_serializer="bytes"))
app.run()
print(json.dumps({"seconds": time.perf_counter() - started[0]}))

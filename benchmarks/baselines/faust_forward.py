"""One bare Faust agent. The time runs from the first record until the last is flushed."""

import asyncio
import json
import sys
import time
from datetime import datetime

import faust
from faust.contrib.asgi import faust_app_running
from pydantic import BaseModel


class Reading(BaseModel):
    type: str
    member: str
    period_start: datetime
    energy_kwh: float


async def main(broker: str, source: str, target: str, count: str) -> None:
    raw = {"key_serializer": "raw", "value_serializer": "raw"}
    app = faust.App(
        source,
        broker=f"kafka://{broker}",
        web_enabled=False,
        topic_allow_declare=False,
        topic_disable_leader=True,
        **raw,
    )
    output, done = app.topic(target), asyncio.get_running_loop().create_future()

    @app.agent(app.topic(source))
    async def forward(stream):
        seen, started = 0, 0.0
        async for key, value in stream.items():
            started = started or time.perf_counter()
            await output.send(key=key, value=Reading.model_validate_json(value).model_dump_json().encode())
            seen += 1
            if seen == int(count):
                await app.producer.flush()
                done.set_result(time.perf_counter() - started)

    async with faust_app_running(app):
        print(json.dumps({"seconds": await done}))


asyncio.run(main(*sys.argv[1:]))

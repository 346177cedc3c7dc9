"""A battery follows its set points until it is stopped. The client reconnects by itself, and misses none.

FAIRWATT_URL=http://127.0.0.1:8000 FAIRWATT_TOKEN=fw_... python follow_dispatch.py
"""

import os
from datetime import UTC, datetime

from fairwatt.client import Client

with Client(os.environ["FAIRWATT_URL"], os.environ["FAIRWATT_TOKEN"]) as client:
    for dispatch in client.dispatch():
        start = datetime.fromtimestamp(dispatch.period_start, UTC)
        action = "discharge" if dispatch.planned_kwh >= 0 else "charge"
        print(f"From {start:%Y-%m-%d %H:%M} UTC, {action} {abs(dispatch.planned_kwh)} kWh", flush=True)

"""A member sends forecasts for the next four open periods by HTTP, and learns what became of each.

FAIRWATT_URL=http://127.0.0.1:8000 FAIRWATT_TOKEN=fw_... python send_forecasts.py
"""

import os
import sys

from fairwatt.client import Client, Forecast

with Client(os.environ["FAIRWATT_URL"], os.environ["FAIRWATT_TOKEN"]) as client:
    cooperative = client.cooperative()
    if cooperative.member is None:
        sys.exit("FAIRWATT_TOKEN must be a member's token")
    forecasts = [
        Forecast(
            member=cooperative.member,
            period_start=cooperative.next_period + number * cooperative.period_minutes * 60,
            levels=[0.1, 0.5, 0.9],
            quantiles_kwh=[1.0, 2.5, 4.0],
        )
        for number in range(4)
    ]
    outcome = client.send(forecasts)

print(f"{outcome.accepted} accepted, {outcome.rejected} rejected, {outcome.pending} pending")
for item in outcome.items:
    if item.status == "rejected":
        print(f"Forecast {item.line}: {item.reason}")

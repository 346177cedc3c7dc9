"""A meter feed sends a reading straight to Kafka, and learns what became of it.

FAIRWATT_KAFKA=127.0.0.1:9092 python kafka_reading.py MEMBER 2024-06-01T12:00Z KWH
"""

import sys

from fairwatt.client import KafkaSender, Reading

member, period_start, energy_kwh = sys.argv[1:]
with KafkaSender() as sender:
    counts = sender.submit(Reading(member=member, period_start=period_start, energy_kwh=float(energy_kwh)))
print(counts.items[0].reason or counts.items[0].status)

"""Any Kafka producer will do, with any partitioner. This one is librdkafka's, and imports nothing of Fairwatt.

It reads lines such as `MEMBER 2024-06-01T12:00Z KWH`, and sends each as a forecast.

pip install confluent-kafka
FAIRWATT_KAFKA=127.0.0.1:9092 python plain_producer.py < forecasts.txt
"""

import json
import os
import sys

from confluent_kafka import Producer

errors = []
producer = Producer({"bootstrap.servers": os.environ["FAIRWATT_KAFKA"], "enable.idempotence": True})
for line in sys.stdin:
    member, period_start, kwh = line.split()
    forecast = {"type": "forecast", "member": member, "period_start": period_start, "forecast_kwh": float(kwh)}
    producer.produce(
        "fairwatt.forecasts", json.dumps(forecast), key=period_start, on_delivery=lambda error, _: errors.append(error)
    )
if producer.flush(30) or any(errors):
    sys.exit("Kafka did not take every forecast; send them again")

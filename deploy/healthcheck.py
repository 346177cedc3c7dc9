"""Exits 0 if the worker in this container is ready. The image has no curl."""

import os
import sys
from http.client import HTTPConnection

connection = HTTPConnection("127.0.0.1", int(os.environ["FAIRWATT_HTTP_PORT"]), timeout=4)
try:
    connection.request("GET", "/ready")
    response = connection.getresponse()
except OSError as error:
    sys.exit(str(error))
print(response.read().decode())
sys.exit(response.status != 200)

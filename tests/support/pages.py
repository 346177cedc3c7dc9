"""The back office on an in-process deployment, and a client that fills in its forms."""

import html
import re
from contextlib import contextmanager
from urllib.parse import urlencode

from starlette.testclient import TestClient

from fairwatt.runtime.serving import Serving
from fairwatt_app.operations.stack.process import free_port
from fairwatt_services.back_office.office import Office
from fairwatt_services.back_office.office.access import OWNER, issue_token
from fairwatt_services.back_office.server import serving_office
from fairwatt_services.back_office.server.app import create_app


class Site:
    """Set `now` to move its clock."""

    def __init__(self, world, now, **options):
        self.world, self.now = world, now
        serving = Serving(request_burst=100_000, max_request_bytes=1_000_000)
        live = {"after_publish": lambda: world.engine.run(), "now": lambda: self.now}
        self.office = Office(world.ledger, world.log, serving=serving, **live, **options)
        self.app, self.operator_token = create_app(self.office), self.token("operator", label="Treasurer")

    def token(self, role, member=None, label=""):
        return issue_token(self.office, OWNER, role, member=member, label=label)

    def operator(self):
        return Visitor(self.app, self.operator_token)

    def member(self, member):
        return Visitor(self.app, self.token("member", member))

    @contextmanager
    def served(self):
        port = free_port()
        with serving_office(self.office, port):
            yield f"http://127.0.0.1:{port}"


class Visitor:
    def __init__(self, app, token=None):
        self.client = TestClient(app)
        self.csrf = csrf_in(self.client.get("/sign-in"))
        if token:
            self.csrf = csrf_in(self.post("/sign-in", token=token))

    def get(self, path, **query):
        return self.client.get(address(path, **query))

    def post(self, path, /, files=None, **fields):
        return self.client.post(path, data={"csrf": self.csrf, **fields}, files=files)

    def read(self, path, **query):
        response = self.get(path, **query)
        assert response.status_code == 200, text_of(response)
        return text_of(response)


def address(path, **query):
    return f"{path}?{urlencode(query)}" if query else path


def csrf_in(response):
    return re.search('name="csrf" value="([0-9a-f]+)"', response.text)[1]


def text_of(response):
    """What a reader sees, on one line."""
    joined = re.sub('<span class="faint">|</?b>', "", response.text)
    return " ".join(html.unescape(re.sub("<[^>]+>", " ", joined)).split())

"""Loopback stand-ins for the price and weather services, a webhook and a mail server.

They answer in the services' own forms, with numbers that follow from the time alone.
"""

import json
import math
import threading
from contextlib import contextmanager
from datetime import UTC, date, datetime, timedelta
from email import message_from_bytes, policy
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlsplit
from zoneinfo import ZoneInfo

from aiosmtpd.controller import Controller

from fairwatt_app.operations.stack.process import free_port

HOUR, DAY = 3600, 86_400
SILENCE = object()


def instant(text, zone="UTC"):
    at = datetime.fromisoformat(text)
    return int((at if at.tzinfo else at.replace(tzinfo=ZoneInfo(zone))).timestamp())


def stamp(at, form="%Y-%m-%dT%H:%M:%SZ"):
    return datetime.fromtimestamp(at, UTC).strftime(form)


def day_ahead(at):
    return 40 + at // 900 % 37


def imbalance(at):
    return 20 + at // 900 % 83


def wind_speed(at):
    return 8 + 4 * math.sin(at / 51_000) + 2 * math.sin(at / 13_000)


def radiation(at):
    sun = max(math.cos((at % DAY / HOUR - 12.2) * math.pi / 10), 0) if 7 < at % DAY / HOUR < 17.4 else 0
    return 420 * sun * (0.65 + 0.35 * math.sin(at / 70_000))


class Web:
    """`script` holds answers that come before the usual ones: a body, a tuple of status, headers and body, or SILENCE.

    Prices are published up to `now()`, and `revisions` adds to those of some periods.
    """

    def __init__(self):
        self.requests, self.posts, self.script, self.revisions = [], [], [], {}
        self.now, self.is_down, self.page_size = lambda: 2**40, lambda path: False, 10**6

    def answer(self, path, query):
        self.requests.append((path, query))
        if self.script:
            return self.script.pop(0)
        if self.is_down(path):
            return 503, {}, b"Down for maintenance"
        services = {"system-prices": self._system_prices, "market-index": self._market_index, "dataset": self._records}
        services |= {"entsoe": self._entsoe, "forecast": self._weather, "hook": lambda *_: {}}
        reply = next(serve for word, serve in services.items() if word in path)(path.rpartition("/")[2], query)
        return reply if isinstance(reply, tuple | bytes) else json.dumps(reply).encode()

    def _imbalance(self, at):
        return imbalance(at) + self.revisions.get(at, 0)

    def _system_prices(self, day, _):
        start, end = (instant(str(date.fromisoformat(day) + timedelta(later)), "Europe/London") for later in (0, 1))
        rows = [
            {"settlementDate": day, "settlementPeriod": number, "startTime": stamp(at), "netImbalanceVolume": 7.5}
            | dict.fromkeys(("systemSellPrice", "systemBuyPrice"), self._imbalance(at))
            for number, at in enumerate(range(start, end, 1800), 1)
            if at + 2700 <= self.now()
        ]
        return {"metadata": {"datasets": ["DISEBSP"]}, "data": rows}

    def _market_index(self, _, query):
        start, last = instant(query["from"]), instant(query["to"])
        if last - start > 7 * DAY:
            return 400, {}, b"The range must not exceed 7 days"
        providers = ["APXMIDP"] if query.get("dataProviders") == "APXMIDP" else ["APXMIDP", "N2EXMIDP"]
        times = (at for at in range(last, start - 1, -1800) if at <= self.now())
        rows = [
            {"startTime": stamp(at), "dataProvider": name, "price": day_ahead(at), "volume": 900.5}
            for at in times
            for name in providers
        ]
        return {"metadata": {"datasets": ["MID"]}, "data": rows}

    def _records(self, name, query):
        zone = "UTC" if query.get("timezone") == "UTC" else "Europe/Copenhagen"
        start, end = instant(query["start"], zone), instant(query["end"], zone)
        time, title, step = {
            "Elspotprices": ("HourUTC", "Spot", HOUR),
            "DayAheadPrices": ("TimeUTC", "DayAhead", 900),
        }.get(name, ("TimeUTC", "Imbalance", 900))
        price = self._imbalance if title == "Imbalance" else day_ahead
        rows = [
            {
                time: stamp(at)[:-1],
                "PriceArea": area,
                f"{title}PriceEUR": price(at),
                f"{title}PriceDKK": 7.5 * price(at),
            }
            for at in range(start, end, step)
            for area in json.loads(query["filter"])["PriceArea"]
        ]
        return {"total": len(rows), "records": rows[int(query["offset"]) :][: self.page_size]}

    def _entsoe(self, _, query):
        start, end = (instant(f"{query[name][:8]}T{query[name][8:]}") for name in ("periodStart", "periodEnd"))
        days = [
            date.fromisoformat(stamp(start + 6 * HOUR)[:10]) + timedelta(n) for n in range(round((end - start) / DAY))
        ]
        spans = [range(*(instant(str(day + timedelta(n)), "Europe/Berlin") for n in (0, 1)), 900) for day in days]
        if query["documentType"] == "A85":
            series = [_series(span, self._imbalance, category=side) for span in spans for side in ("A04", "A05")]
            return document("Balancing", "<type>A85</type>", *series)
        series = [
            _series(span, price, sequence=n) for span in spans for n, price in ((1, day_ahead), (2, lambda _: 999))
        ]
        page = series[int(query["offset"]) :][:100]
        return document("Publication", "<type>A44</type>", *page) if page else (400, {}, NO_DATA)

    def _weather(self, _, query):
        times = list(range(instant(query["start_date"]), instant(query["end_date"]) + DAY, HOUR))
        columns = {
            "wind_speed_100m": ("m/s", wind_speed),
            "wind_direction_100m": ("°", lambda at: at // 600 % 360),
            "wind_speed_10m": ("m/s", lambda at: 0.7 * wind_speed(at)),
            "shortwave_radiation": ("W/m²", lambda at: radiation(at - 1800)),
            "cloud_cover": ("%", lambda at: 50 - 50 * math.sin(at / 70_000)),
            "temperature_2m": ("°C", lambda at: 6),
        }
        asked = {name: columns[name] for name in query["hourly"].split(",")}
        site = {
            "utc_offset_seconds": 0,
            "hourly_units": {"time": "unixtime", **{name: unit for name, (unit, _) in asked.items()}},
            "hourly": {"time": times, **{name: [round(f(at), 2) for at in times] for name, (_, f) in asked.items()}},
        }
        count = len(query["latitude"].split(","))
        return [site] * count if count > 1 else site


def document(root, *parts):
    return f'<{root}_MarketDocument xmlns="urn:any:9">{"".join(parts)}</{root}_MarketDocument>'.encode()


NO_DATA = document("Acknowledgement", "<Reason><code>999</code><text>No matching data found</text></Reason>")


def _series(span, price, *, sequence=None, category=None):
    amount = "imbalance_Price.amount" if category else "price.amount"
    side = f"<imbalance_Price.category>{category}</imbalance_Price.category>" if category else ""
    points = (
        f"<Point><position>{n}</position><{amount}>{price(at)}</{amount}>{side}</Point>" for n, at in enumerate(span, 1)
    )
    tag = "classificationSequence_AttributeInstanceComponent.position"
    start, end = (stamp(edge, "%Y-%m-%dT%H:%MZ") for edge in (span.start, span.stop))
    return (
        f"<TimeSeries>{f'<{tag}>{sequence}</{tag}>' if sequence else ''}<currency_Unit.name>EUR</currency_Unit.name>"
        f"<curveType>A03</curveType><Period><timeInterval><start>{start}</start><end>{end}</end></timeInterval>"
        f"<resolution>PT15M</resolution>{''.join(points)}</Period></TimeSeries>"
    )


@contextmanager
def serving_web():
    web, closing = Web(), threading.Event()

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            address = urlsplit(self.path)
            reply = web.answer(address.path, dict(parse_qsl(address.query)))
            if reply is SILENCE:
                closing.wait()
                return None
            status, headers, body = reply if isinstance(reply, tuple) else (200, {}, reply)
            if self.command == "POST" and status == 200:
                web.posts.append(self.content)
            self.send_response(status)
            for name, value in {"Content-Length": len(body), **headers}.items():
                self.send_header(name, value)
            self.end_headers()
            return self.wfile.write(body)

        def do_POST(self):
            self.content = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
            self.do_GET()

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.02], daemon=True).start()
        web.url = f"http://127.0.0.1:{server.server_port}"
        web.addresses = {f"{name}_url": f"{web.url}/{name}" for name in ("elexon", "entsoe", "energinet", "weather")}
        try:
            yield web
        finally:
            closing.set()
            server.shutdown()


class Post:
    """`refusals` has the server's answer for any address that it does not take."""

    def __init__(self):
        self.messages, self.refusals = [], {}

    async def handle_RCPT(self, server, session, envelope, address, options):
        if address not in self.refusals:
            envelope.rcpt_tos.append(address)
        return self.refusals.get(address, "250 OK")

    async def handle_DATA(self, server, session, envelope):
        self.messages.append((envelope.rcpt_tos, message_from_bytes(envelope.content, policy=policy.default)))
        return "250 OK"

    def to(self, address):
        return [message for recipients, message in self.messages if address in recipients]

    def subjects(self, address):
        return [message["Subject"] for message in self.to(address)]


def attachments(message):
    return {part.get_filename(): part.get_payload(decode=True) for part in message.iter_attachments()}


@contextmanager
def serving_mail(**options):
    server = Controller(
        post := Post(), hostname="127.0.0.1", port=free_port(), server_hostname="localhost", ready_timeout=60, **options
    )
    server.start()
    post.addresses = {"smtp_host": "127.0.0.1", "smtp_port": server.port, "mail_from": "office@example.org"}
    try:
        yield post
    finally:
        server.stop()

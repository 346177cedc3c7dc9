import csv
import io
import json
import shutil
import ssl
import subprocess
from datetime import date

import polars as pl
import pytest
from aiosmtpd.smtp import AuthResult

from fairwatt.errors import DependencyError, InputError
from fairwatt.events.inputs import ForecastsSent, ReadingsSent
from fairwatt.runtime.edge.connections import Connections
from fairwatt.runtime.edge.notices import Letter
from fairwatt.settings import Settings
from fairwatt_app.operations.pilot.connecting import Lookout
from fairwatt_services.back_office.office import ServiceHealth
from fairwatt_services.notifier.mail import send_mail
from tests.edge.unattended import BRITISH, FIXED_PRICE, MEMBERS, OPERATOR, TRADER
from tests.support.books import INVOICES
from tests.support.live import HOURS
from tests.support.machine import lacking
from tests.support.outside import attachments, instant, serving_mail
from tests.support.pages import Visitor

ALERTS = f'[notices]\noperators = "{OPERATOR}"\n'
OFFERS = f'[notices]\ntrader = "{TRADER}"\n'


def break_service(live, *names):
    live.office._health = lambda: [ServiceHealth(name, False, detail="no worker is running") for name in names]


def test_a_problem_is_told_once_when_it_has_lasted_and_once_when_it_is_over(unattended, web, post):
    live = unattended(FIXED_PRICE + ALERTS, connections={"webhook_url": f"{web.url}/hook?key=secret"})
    for names, minutes in [(["scoring"], 1), ([], 1), (["metering"], 5), ([], 1), (["metering"], 5), ([], 5)]:
        for _ in range(2 * minutes):
            break_service(live, *names)
            live.turn(30)
        if names == ["metering"]:
            live.restart_edge()
            break_service(live, *names)
            live.turn()
    assert post.subjects(OPERATOR) == ["[Dale] Alert: the service metering", "[Dale] All clear: the service metering"]
    assert [(each["kind"], each["problems"][0]["key"]) for each in web.posts] == [
        ("alert", "service:metering"),
        ("all_clear", "service:metering"),
    ]
    assert web.requests[0] == ("/hook", {"key": "secret"})


def test_a_webhook_that_is_down_gets_its_alert_later_and_no_mail_is_repeated(unattended, web, post):
    live = unattended(FIXED_PRICE + ALERTS, connections={"webhook_url": f"{web.url}/hook"})
    web.is_down = lambda _: True
    break_service(live, "<!channel>")
    live.run_to("2025-01-30T00:10Z", step=60)
    assert (len(post.messages), web.posts) == (1, [])
    web.is_down = lambda _: False
    live.run_to("2025-01-30T00:20Z", step=60)
    assert (len(post.messages), ["<" in each["text"] for each in web.posts]) == (1, [False])


def test_a_silent_meter_and_waiting_periods_are_told(unattended, post):
    live = unattended(BRITISH + ALERTS + "silent_days = 1\nwaiting_hours = 30\n")
    hours = range(instant(HOURS[0]), instant("2025-02-02T00:00"), 3600)
    live.world.send(*(ReadingsSent(period_start=at, members=["mill"], energy_kwh=[5]) for at in hours))
    live.run_to("2025-02-01T12:00Z", step=7200)
    live.send("roof", "readings", {"period_start": "2025-02-01T09:00Z", "energy_kwh": 2})
    prices = dict.fromkeys(("day_ahead_per_mwh", "up_per_mwh", "down_per_mwh"), 50)
    live.send("meter", "prices", [{"period_start": at, **prices} for at in hours])
    live.run_to("2025-02-01T16:00Z")
    assert post.subjects(OPERATOR) == [
        "[Dale] Alert: the meter of roof",
        "[Dale] Alert: periods that cannot be paid",
        "[Dale] All clear: 2 problems",
    ]


@pytest.mark.parametrize("form", ["csv", "xlsx"])
def test_the_trader_gets_each_days_offers_in_megawatts_once(unattended, post, form):
    live = unattended(FIXED_PRICE.replace("minutes = 60", "minutes = 15") + OFFERS + f'offers_file = "{form}"\n')
    live.world.send(ForecastsSent(period_start=instant("2025-01-31T00:15"), members=["mill"], forecast_kwh=[12.501]))
    live.run_to("2025-01-30T12:00Z")
    live.restart_edge()
    live.run_to("2025-01-30T14:00Z")
    ((name, content),) = (item for message in post.to(TRADER) for item in attachments(message).items())
    frame = (pl.read_csv if form == "csv" else pl.read_excel)(io.BytesIO(content))
    assert (name, len(frame)) == (f"offers-2025-01-31-1.{form}", 96)
    assert frame.row(1) == (
        "2025-01-31",
        2,
        "2025-01-31T00:15+00:00",
        "2025-01-31T00:30+00:00",
        "2025-01-31T00:15Z",
        0.050004,
    )
    operator = Visitor(live.app, live.token("operator"))
    assert f"/offers.{form}?day=2025-01-31" in operator.get("/").text
    assert (
        operator.get("/offers.csv", day=date(2025, 1, 31)).content
        == live.api("operator").get("/offers/2025-01-31/csv").content
    )
    assert live.api("operator").get("/offers/2025-02-01/csv").status_code == 404


def test_a_rolling_gate_gives_numbered_revisions_and_after_a_pause_only_the_latest(unattended, post):
    live = unattended(FIXED_PRICE + "[gate]\nminutes_before = 60\n" + OFFERS)
    live.go_to("2025-01-30T23:01Z")
    for seconds in (0, 3600, 3 * 3600):
        live.turn(seconds)
    files = {name: content for message in post.to(TRADER) for name, content in attachments(message).items()}
    assert {name[18:]: len(list(csv.DictReader(content.decode().splitlines()))) for name, content in files.items()} == {
        "1.csv": 1,
        "2.csv": 2,
        "5.csv": 5,
    }


def test_each_owner_gets_its_own_statement_once_whatever_happens_to_the_others(unattended, post):
    details = "street,city,country,vat_treatment"
    members = f"member,capacity_kw,email,{details}\n" + "".join(
        f"{member},100,{member}@example.org,Weg 1,Kiel,DE,exempt\n" for member in ("full", "gone", "mill", "roof")
    )
    invoices = "[invoices]\n" + "".join(f"{key} = {json.dumps(value)}\n" for key, value in INVOICES.items())
    live = unattended(FIXED_PRICE + invoices + ALERTS + "statements = true\n", members=members).settle_january()
    post.refusals = {"full@example.org": "452 Mailbox full", "gone@example.org": "550 No such user"}
    live.api("operator").post("/months/2025-01/close").raise_for_status()
    live.run_to("2025-02-01T01:35Z", step=60)
    del post.refusals["full@example.org"]
    live.restart_edge()
    live.run_to("2025-02-01T01:40Z", step=60)
    assert [len(post.to(f"{member}@example.org")) for member in ("full", "gone", "mill", "roof")] == [1, 0, 1, 1]
    (mill,), (alert,) = post.to("mill@example.org"), post.to(OPERATOR)
    files = attachments(mill)
    assert list(files) == ["statement-2025-01-000003.csv", "invoice-SB-000003.pdf", "invoice-SB-000003.xml"]
    assert files["statement-2025-01-000003.csv"] == live.api("mill").get("/statements/3/csv").content
    assert "for 720.0 kWh" in mill.get_body().get_content() and "roof" not in mill.get_body().get_content()
    assert "gone@example.org: 550 No such user" in alert.get_content()


def test_turning_mail_on_sends_nothing_of_long_ago(unattended, post):
    live = unattended(FIXED_PRICE + OFFERS + "statements = true\n", members=MEMBERS).settle_january()
    live.api("operator").post("/months/2025-01/close").raise_for_status()
    live.go_to("2025-02-16T08:00Z")
    live.turn()
    assert [message["Subject"] for _, message in post.messages] == ["[Dale] Offers for 2025-02-16"]


def test_a_name_stays_text_in_the_headers(post):
    name, letter = (
        'Dale" <x@example.com>\nBcc: y@example.com',
        Letter("k", [OPERATOR], "Söhne\r\nBcc: z@example.com =?utf-8?q?=0A?=", "."),
    )
    send_mail(Connections(**post.addresses), letter, cooperative=name)
    ((recipients, message),) = post.messages
    assert (recipients, message["Bcc"], message["From"].addresses[0].addr_spec) == (
        [OPERATOR],
        None,
        "office@example.org",
    )
    assert message["Subject"].startswith("Söhne  Bcc: z@")


@pytest.mark.parametrize("security", ["starttls", "tls"])
def test_a_password_goes_only_over_tls_to_a_server_that_is_known(tmp_path, monkeypatch, security):
    if not shutil.which("openssl"):
        lacking("openssl is not installed")
    key, certificate = tmp_path / "key.pem", tmp_path / "certificate.pem"
    request = "openssl req -x509 -newkey rsa:2048 -nodes -subj /CN=mail -addext subjectAltName=IP:127.0.0.1"
    subprocess.run([*request.split(), "-keyout", key, "-out", certificate], check=True, capture_output=True)
    (context := ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)).load_cert_chain(certificate, key)

    def authenticator(server, session, envelope, mechanism, login):
        return AuthResult(success=login.password == b"right", handled=False)

    options = (
        {"tls_context": context} if security == "starttls" else {"ssl_context": context, "auth_require_tls": False}
    )
    with serving_mail(authenticator=authenticator, **options) as post:

        def send(password):
            connections = Connections(
                **post.addresses, smtp_security=security, smtp_user="dale", smtp_password=password
            )
            send_mail(connections, Letter("k", [OPERATOR], "Hello", "."), cooperative="Dale")

        with pytest.raises(DependencyError, match="CERTIFICATE_VERIFY_FAILED"):
            send("right")
        monkeypatch.setenv("SSL_CERT_FILE", str(certificate))
        with pytest.raises(DependencyError, match=r"refuses the user or the password$"):
            send("wrong")
        send("right")
    assert post.subjects(OPERATOR) == ["Hello"]


def test_up_tells_when_the_back_office_is_down_and_the_notifier_has_a_heartbeat(unattended, web, post):
    lookout = Lookout(Connections(**post.addresses), lambda: Settings(name="Dale", notices={"operators": OPERATOR}))
    for minute, trouble in enumerate(["", "away", "", *["Kafka does not answer"] * 6, *[""] * 6]):
        lookout.look(trouble, 60 * minute)
    assert post.subjects(OPERATOR) == ["[Dale] Alert: the back office", "[Dale] All clear: the back office"]
    unattended(FIXED_PRICE, connections={"heartbeat_url": f"{web.url}/hook"}).run_to("2025-01-30T00:12Z", step=60)
    assert len(web.requests) == 3


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("FAIRWATT_WEBHOOK_URL=example.org/secret", "FAIRWATT_WEBHOOK_URL: give an address that starts with https"),
        ("FAIRWATT_SMTP_HOST=127.0.0.1", "also needs FAIRWATT_MAIL_FROM"),
        ("FAIRWATT_SMTP_PASWORD=secret", "FAIRWATT_SMTP_PASWORD is not one of"),
    ],
)
def test_a_mistake_in_the_connections_is_named_without_its_value(tmp_path, line, words):
    (tmp_path / "connections.env").write_text(line)
    with pytest.raises(InputError, match=words) as refusal:
        Connections.from_environment(tmp_path)
    assert "secret" not in str(refusal.value)

"""A pilot on real Kafka and a fast clock, from its founding to its first payout and a replay of its inputs."""

import os
import subprocess
import sys
from decimal import Decimal
from pathlib import Path
from xml.etree import ElementTree

from fairwatt.client import Forecast, KafkaSender, Prices, Reading, Readings
from fairwatt.rules.periods import parse_instant
from fairwatt_app.operations.stack.process import free_port
from fairwatt_services.back_office.books.ledger import Ledger
from tests.operations.books import books_of
from tests.support.live import HOURS, MEMBERS, STORAGE, write_folder

EXAMPLES = Path(__file__).parents[2] / "examples"
FEBRUARY = parse_instant("2025-02-01T00:00Z")
SETTINGS = """\
period_minutes = 60
[gate]
day_ahead_at = "22:00"
[payouts]
iban = "DE09000000000000000001"
minimum = 0
"""
SPOT = [40 + 7.31 * (hour % 9) for hour in range(24)]


def start_example(name, *arguments, **variables):
    command = [sys.executable, EXAMPLES / name, *arguments]
    environment = {**os.environ, **{f"FAIRWATT_{key.upper()}": value for key, value in variables.items()}}
    return subprocess.Popen(command, env=environment, text=True, stdin=subprocess.PIPE, stdout=subprocess.PIPE)


def example(name, *arguments, lines="", **variables):
    with start_example(name, *arguments, **variables) as process:
        printed, _ = process.communicate(lines, timeout=120)
    assert process.returncode == 0
    return printed


def send_the_day(pilot, tokens):
    """The mill uses HTTP. The roof uses librdkafka, whose partitioner is not Fairwatt's, and leaves noon out."""
    assert example("send_forecasts.py", url=pilot.url, token=tokens["mill"]).startswith("4 accepted")
    with pilot.client(tokens["mill"]) as mill, KafkaSender(pilot.kafka) as feed:
        forecasts = [Forecast(member="mill", period_start=hour, forecast_kwh=33.3) for hour in HOURS[4:]]
        assert mill.send(forecasts, wait=30).accepted == 20
        example(
            "plain_producer.py", lines="".join(f"roof {h} 12.5\n" for h in HOURS if h != HOURS[12]), kafka=pilot.kafka
        )
        readings = [Reading(member="mill", period_start=hour, energy_kwh=30 + n / 7) for n, hour in enumerate(HOURS)]
        assert mill.send(readings, wait=30).accepted == 24
        feed.send([Readings(period_start=hour, members=["roof"], energy_kwh=[11.111]) for hour in HOURS])
        prices = [{"day_ahead_per_mwh": spot, "up_per_mwh": spot + 9, "down_per_mwh": spot - 4} for spot in SPOT]
        feed.send([Prices(period_start=hour, **some) for hour, some in zip(HOURS, prices, strict=True)])


def miss_the_gate(pilot, tokens):
    late = Forecast(member="roof", period_start=HOURS[12], forecast_kwh=11.111)
    with pilot.client(tokens["roof"]) as roof, KafkaSender(pilot.kafka) as feed:
        pilot.until(lambda: roof.cooperative().next_period >= FEBRUARY)
        reasons = {counts.items[0].reason for counts in (roof.send(late), feed.submit(late, wait=60))}
    assert reasons == {"it is late: the gate closed at 2025-01-30T22:00Z"}


def transfers_in(xml):
    document = ElementTree.fromstring(xml)
    found = document.iterfind(".//{*}CdtTrfTxInf")
    amounts = {each.find(".//{*}Cdtr/{*}Nm").text: Decimal(each.find(".//{*}InstdAmt").text) for each in found}
    assert sum(amounts.values()) == Decimal(document.find(".//{*}GrpHdr/{*}CtrlSum").text)
    return amounts


def test_statements_payout_file_ledger_and_replay_agree(up, fairwatt, tmp_path):
    members = MEMBERS + "battery,0,Battery,DE25000000000000000004\n"
    folder = write_folder(tmp_path / "dale", SETTINGS, members, STORAGE)
    pilot = up(folder, "--speed", 10_800, "--from", "2025-01-31", "--partitions", 3, "--kafka-port", free_port())
    with pilot.time_standing_still():
        operator = pilot.client(*pilot.tokens)
        tokens = {member: operator.issue_token("member", member=member).token for member in ("mill", "roof", "battery")}
        send_the_day(pilot, tokens)
        device = start_example("follow_dispatch.py", url=pilot.url, token=tokens["battery"])
    with device:
        try:
            miss_the_gate(pilot, tokens)
            assert device.stdout.readline().startswith("From 2025-01-31")
        finally:
            device.kill()

    pilot.until(lambda: operator.payments("roof"))
    assert example("kafka_reading.py", "roof", HOURS[0], "14.5", kafka=pilot.kafka) == "accepted\n"
    pilot.until(lambda: len(operator.payments("roof", end=FEBRUARY)) == 24)
    corrected = pilot.until(lambda: [payment for payment in operator.payments("roof") if payment.revision == 2])
    assert [payment.energy_amount for payment in corrected] == [Decimal("0.58")]  # 14.5 kWh at 40 a MWh.
    assert [score.forecast_kwh for score in operator.scores("roof", end=FEBRUARY)] == [12.5] * 12 + [0] + [12.5] * 11

    with pilot.time_standing_still():
        operator.request("POST", "/months/2025-01/close")
        operator.request("PUT", "/payouts/1")
        transfers = transfers_in(operator.request("GET", "/payouts/1/files/1").content)
        statements = {member: pilot.client(token).statements()[0] for member, token in tokens.items()}
        assert f"{statements['mill'].amount} EUR" in example("read_earnings.py", url=pilot.url, token=tokens["mill"])
        exported = fairwatt("export", folder, "--out", tmp_path / "inputs")
        assert exported.code == 0, exported.output
    pilot.stop()

    replayed = fairwatt("replay", tmp_path / "inputs", "--to", "2025-01-31", "--out", tmp_path / "again")
    assert replayed.code == 0, replayed.output
    with Ledger(folder / "state/ledger.duckdb") as ledger, Ledger(tmp_path / "again/ledger.duckdb") as again:
        assert books_of(ledger, before=FEBRUARY) == books_of(again, before=FEBRUARY)
        sums = "SELECT member, sum(micros) FROM postings WHERE period_start < ? GROUP BY 1"
        earned = {m: Decimal(micros) / 10**6 for m, micros in ledger.cursor().execute(sums, [FEBRUARY]).fetchall()}
    assert {member: statement.earned for member, statement in statements.items()} == earned
    assert all(abs(statement.amount - earned[member]) < Decimal("0.01") for member, statement in statements.items())
    assert transfers == {member.title(): each.amount for member, each in statements.items() if each.amount > 0}
    assert len(transfers) >= 2

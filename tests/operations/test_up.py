"""What an operator does with `init`, `up`, `token` and `amend`."""

import json
import shutil
import socket

import httpx
import pytest

from fairwatt.client import Forecast
from fairwatt.settings import load_settings
from fairwatt_app.operations.pilot.state_folder import Record, StateFolder
from fairwatt_app.operations.stack.process import free_port
from fairwatt_services.back_office.books.ledger import Ledger


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new, 1))


@pytest.fixture
def folder(fairwatt, tmp_path):
    assert fairwatt("init", tmp_path / "my dale").code == 0
    return tmp_path / "my dale"


def test_a_pilot_outlives_its_processes_and_is_restored_from_its_kafka_alone(up, fairwatt, folder, tmp_path):
    edit(folder / "cooperative.toml", 'day_ahead_at = "11:00"', "minutes_before = 60")
    pilot = up(folder, "--kafka-port", free_port())
    assert "already running" in fairwatt("up", folder, "--port", free_port()).output
    assert "FAIRWATT_MEMBERS_SEND_READINGS=false" in pilot.printed
    operator = pilot.client(*pilot.tokens)
    period = operator.cooperative().next_period + 3600
    forecasts = [Forecast(member=member, period_start=period, forecast_kwh=5) for member in ("roof-1", "nobody")]
    first = operator.send(forecasts, wait=30)
    assert (first.accepted, first.rejected) == (1, 1)

    targets = {t["labels"]["service"]: t["targets"][0] for t in json.loads((folder / "state/targets.json").read_text())}
    assert len(targets) == 9
    assert {
        httpx.get(f"http://{at}{path}").status_code for at in targets.values() for path in ("/health", "/ready")
    } == {200}
    metrics = httpx.get(f"http://{targets['forecast-intake']}/metrics").text
    assert 'fairwatt_rejections_total{kind="forecasts"} 1.0' in metrics
    assert 'fairwatt_lag_records{partition="1",reader="forecast-intake",topic="forecasts"}' in metrics
    assert "fairwatt_parked_periods 0.0" in httpx.get(f"{pilot.url}/metrics").text

    for process in [pilot.child(word) for word in ("kafka.Kafka", "valkey-server", "forecast-intake")]:
        process.kill()
    second = pilot.until(lambda: operator.send(forecasts[0], wait=0))
    pilot.until(lambda: operator.outcome(second.id).accepted)
    assert "Kafka stopped and was started again" in pilot.printed

    assert "by this machine it is" in fairwatt("catch-up", folder, "--today", "2001-01-01").output
    edit(folder / "cooperative.toml", 'currency = "EUR"', 'currency = "GBP"')
    assert "currency cannot change" in fairwatt("amend", folder).output
    edit(folder / "cooperative.toml", 'currency = "GBP"', 'currency = "EUR"')
    edit(folder / "cooperative.toml", 'rule = "wager"', 'rule = "pro_rata"')
    assert "earlier days are fixed" in fairwatt("amend", folder, "--from", "2025-01-01").output
    assert "apply from 2100-01-01" in fairwatt("amend", folder, "--from", "2100-01-01").output
    edit(folder / "cooperative.toml", 'rule = "pro_rata"', 'rule = "crps_accuracy"')
    assert "from 2100-01-01, and would undo this one" in fairwatt("amend", folder).output
    assert "apply from" in fairwatt("amend", folder, "--replace-later").output
    edit(folder / "cooperative.toml", 'rule = "crps_accuracy"', 'rule = "pro_rata"')
    assert "apply from" in fairwatt("amend", folder, "--reason", "agreed").output
    pilot.stop()

    restored = shutil.copytree(folder, tmp_path / "restored", ignore=shutil.ignore_patterns("redis", "ledger.*"))
    edit(restored / "cooperative.toml", "# minimum = 1", "minimum = 5")
    token = fairwatt("token", restored, "--label", "Spare").output.strip()
    again = up(restored)
    assert (again.tokens, again.kafka) == ([], pilot.kafka)
    assert "edited (payouts.minimum)" in again.printed
    with again.client(token) as spare:
        assert spare.outcome(first.id) == first
        assert spare.send(forecasts, wait=30).accepted == 1
    again.stop()
    with Ledger(restored / "state/ledger.duckdb") as ledger:
        assert (
            ledger.cursor().execute("FROM decisions WHERE reason = 'agreed' AND settings LIKE '%pro_rata%'").fetchall()
        )


def test_every_commented_default_in_the_starter_is_the_default(folder):
    before = load_settings(folder / "cooperative.toml")
    for key in ("stake_per_mwh", "days", "strategy", "share", "minimum"):
        edit(folder / "cooperative.toml", f"# {key} =", f"{key} =")
    assert load_settings(folder / "cooperative.toml") == before


def test_init_replaces_nothing(fairwatt, folder):
    edit(folder / "cooperative.toml", "My cooperative", "Dale")
    assert "already there" in fairwatt("init", folder).output
    assert "Dale" in (folder / "cooperative.toml").read_text()


def test_a_mistake_is_named_before_anything_starts(fairwatt, folder):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        options = ("--port", taken.getsockname()[1], "--kafka-port", free_port())
        assert "another program is using it" in fairwatt("up", folder, *options).output
    edit(folder / "members.csv", "500", "lots")
    assert "members.csv, line 2" in fairwatt("up", folder).output
    assert not (folder / "state/kafka").exists()
    assert "fairwatt init" in fairwatt("up", folder / "missing").output
    assert "no pilot has run here" in fairwatt("token", folder).output


def test_real_money_is_never_put_on_a_fast_clock_or_mixed_with_simulated_data(fairwatt, folder):
    with (home := StateFolder(folder)).owned():
        home.save(
            Record(partitions=2, kafka_port=free_port(), speed=1, settings=load_settings(folder / "cooperative.toml"))
        )
    assert "keeps real time" in fairwatt("up", folder, "--speed", 60).output
    assert "cannot change" in fairwatt("up", folder, "--partitions", 4).output
    assert "not a trial's folder" in fairwatt("pilot", folder).output

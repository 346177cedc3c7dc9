"""A pilot on a fast clock runs for a month with no hand on it, on real Kafka, and is backed up on the way."""

import math
import subprocess
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import pytest

from fairwatt.rules.inputs import Flag
from fairwatt_app.operations.stack.process import free_port
from fairwatt_services.back_office.books.ledger import Ledger
from tests.edge.unattended import MEMBERS, OPERATOR, TRADER
from tests.operations.conftest import up as up
from tests.support.outside import DAY, HOUR, instant, radiation, stamp, wind_speed

START, SECRETS = instant("2025-02-01T00:00"), {"weather_key": "secret-key", "entsoe_token": "secret-token"}
SPEED = 14_400


def meter_file(day):
    """The mill does a tenth worse than a typical turbine."""
    rows = ["MPAN,Start (UTC),Export (kWh)\n"]
    for at in range(START + day * DAY, START + (day + 1) * DAY, 1800):
        mill = 42 / (1 + math.exp((8.5 - wind_speed(at + 900) - math.sin(at / 2100)) / 1.4))
        rows += [f"1001,{stamp(at)},{mill:.2f}\n", f"1002,{stamp(at)},{0.03 * radiation(at + 900):.2f}\n"]
    return "".join(rows)


def found(fairwatt, folder, addresses):
    assert fairwatt("init", folder, "--market", "gb").code == 0
    (folder / "members.csv").write_text(MEMBERS)
    settings = (folder / "cooperative.toml").read_text()
    for key, address in {"operators": OPERATOR, "trader": TRADER}.items():
        settings = settings.replace(f'# {key} = ""', f'{key} = "{address}"')
    (folder / "cooperative.toml").write_text(settings)
    connections = {**addresses, **SECRETS, "drop_quiet_seconds": 0.2}
    (folder / "connections.env").write_text("".join(f"FAIRWATT_{k.upper()}={v}\n" for k, v in connections.items()))


class Outside:
    """The meter operator leaves each day's file at seven the next morning, and Elexon is down on the 3rd and 4th."""

    def __init__(self, folder, web):
        self.now, self._drop, self._days = 0, folder / "drop", 0
        web.now = lambda: self.now
        web.is_down = lambda path: "elexon" in path and START + 2 * DAY <= self.now < START + 4 * DAY

    @contextmanager
    def following(self, reader):
        stop = threading.Event()

        def follow():
            while not stop.wait(0.1):
                self.now = reader.cooperative().now
                if self.now >= START + (self._days + 1) * DAY + 7 * HOUR:
                    (self._drop / f"meters-{self._days}.csv").write_text(meter_file(self._days))
                    self._days += 1

        with ThreadPoolExecutor(1) as pool:
            following = pool.submit(follow)
            try:
                yield
            finally:
                stop.set()
            following.result()


def is_paid_on_readings(reader, days):
    scores = reader.scores("mill", start=START, end=START + days * DAY)
    return len(scores) == 48 * days and not any("estimated" in score.flags for score in scores)


@pytest.mark.timeout(1800)  # The clock waits for a slow machine.
@pytest.mark.slow
@pytest.mark.parametrize("days", [7, 31])
def test_a_pilot_needs_no_hand_although_nobody_forecasts_and_the_feed_is_down_for_two_days(
    up, fairwatt, web, post, tmp_path, days
):
    folder, backup, end = tmp_path / "dale", tmp_path / "dale.tar.gz", START + days * DAY
    found(fairwatt, folder, web.addresses | post.addresses | {"webhook_url": f"{web.url}/hook"})
    outside = Outside(folder, web)
    pilot = up(folder, "--from", "2025-02-01", "--speed", SPEED, "--kafka-port", free_port())
    with pilot.client(*pilot.tokens) as reader, outside.following(reader):
        for day in range(days + 1):
            pilot.until(lambda at=START + day * DAY: outside.now > at)
            if day == 6:
                assert fairwatt("backup", folder, "--out", backup).code == 0
        pilot.until(lambda: is_paid_on_readings(reader, days) and len(web.posts) >= 2)
    pilot.stop()

    with Ledger(folder / "state/ledger.duckdb") as ledger:
        paid = f"FROM net_postings WHERE period_start < {end}"
        assert ledger.cursor().execute(f"SELECT flags, count(*) {paid} GROUP BY 1").fetchall() == [
            (Flag.HOUSE_FORECAST, 2 * 48 * days)
        ]
        missed = f"SELECT sum(abs(energy_wh - forecast_wh)) / sum(energy_wh) {paid} AND period_start >= {end - 2 * DAY}"
        assert ledger.cursor().execute(missed).fetchall()[0][0] < 0.25
        assert ledger.cursor().execute("FROM rejections").fetchall() == []
    told = ["[My cooperative] Alert: the price feed", "[My cooperative] All clear: the price feed"]
    assert (post.subjects(OPERATOR), [each["kind"] for each in web.posts]) == (told, ["alert", "all_clear"])
    offered = [f"[My cooperative] Offers for {stamp(START + day * DAY)[:10]}" for day in range(days)]
    assert post.subjects(TRADER)[:days] == offered
    stored = (path.read_bytes() for path in (folder / "state").rglob("*.log"))
    assert not [secret for content in stored for secret in SECRETS.values() if secret.encode() in content]

    before = len(web.requests)
    assert [fairwatt(command, folder).code for command in ("verify", "rebuild")] == [0, 0]
    assert len(web.requests) == before
    again, mailed = up(folder), len(post.to(TRADER))
    with again.client(*pilot.tokens) as reader, outside.following(reader):
        again.until(lambda: len(post.to(TRADER)) > mailed)
    again.stop()
    assert (post.subjects(OPERATOR), len(set(post.subjects(TRADER)))) == (told, len(post.to(TRADER)))

    (restored := tmp_path / "restored").mkdir()
    subprocess.run(["tar", "-xzf", backup, "-C", restored], check=True)
    assert not (restored / "dale/connections.env").exists()
    (restored / "dale/connections.env").write_text(f"FAIRWATT_ELEXON_URL={web.addresses['elexon_url']}\n")
    copy = up(restored / "dale")
    with copy.client(*pilot.tokens) as reader:
        copy.until(lambda: len(reader.payments("mill", start=START, end=START + 5 * DAY)) == 5 * 48)
    copy.stop()
    assert fairwatt("verify", restored / "dale").code == 0

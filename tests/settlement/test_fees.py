"""Unless a test says otherwise, a kWh earns 0.10, and the fees are 0.002 a kWh and a tenth of pay."""

import json
from datetime import date
from pathlib import Path

import numpy as np
import pytest

from fairwatt.errors import InputError
from fairwatt.events.codec import encode
from fairwatt.events.members import SettingsChanged
from fairwatt.events.topics import PAYMENTS
from fairwatt.rules.amendments import changed_keys
from fairwatt.rules.fees import period_fees
from fairwatt.settings import Settings, parse_settings
from fairwatt.settings.fees import FeeSettings

FEES = {"per_mwh": 2, "share": 0.1}


def settled(cooperative, **settings):
    coop = cooperative({"a": 100, "b": 100}, **settings)
    coop.read({"a": 10, "b": 20})
    coop.close(0)
    return coop


def test_a_correction_posts_the_difference_of_each_fee(cooperative):
    coop = settled(cooperative, fees=FEES)
    coop.read({"a": 5})
    coop.tick()
    query = "SELECT revision, member, energy_fee_micros, share_fee_micros, micros FROM postings ORDER BY ALL"
    assert coop.world.query(query) == [
        (1, "a", -20_000, -100_000, 880_000),
        (1, "b", -40_000, -200_000, 1_760_000),
        (2, "a", 10_000, 50_000, -440_000),
    ]
    assert coop.total("retained_micros") == 300_000


def test_a_new_fee_does_not_reach_back_to_a_corrected_day(cooperative):
    coop = settled(cooperative)
    coop.world.send(SettingsChanged(settings=coop.settings.model_copy(update={"fees": FeeSettings(**FEES)})))
    coop.open_day(1)
    coop.read({"a": 10, "b": 20}, 24)
    coop.close(*range(1, 25))
    coop.read({"a": 15})
    coop.tick()
    assert (coop.column("micros")["a"], coop.column("micros", 24)["a"]) == (1_500_000, 880_000)


def test_the_wager_retains_nothing_but_the_fees(cooperative):
    coop = settled(cooperative, fees={"share": 1 / 3}, sharing={"rule": "wager"})
    assert coop.column("share_fee_micros") == {"a": -333_333, "b": -666_667}
    assert coop.total("retained_micros") == 1_000_000


def test_a_battery_pays_its_share_of_what_it_nets_and_nothing_per_mwh():
    bought_then_sold = np.array([-3000, 5000])
    nothing = np.zeros(2, np.int64)
    fees = period_fees(
        FeeSettings(**FEES), energy_wh=nothing, production_micros=nothing, storage_micros=bought_then_sold
    )
    assert [int(line.sum()) for line in fees] == [0, -200, -200]


def test_a_fee_too_large_for_the_books_lets_the_period_wait(cooperative):
    coop = cooperative({"a": 1e8}, currency="IDR", fees={"per_mwh": 1e9})
    coop.read({"a": 1e8})
    coop.close(0)
    assert (coop.journal(), coop.world.query("SELECT count(*) FROM parked_periods")) == ([], [(1,)])


def test_without_fees_no_event_mentions_them(cooperative):
    coop = settled(cooperative, fees={"share": 0})
    log = coop.world.log
    assert not any(
        b"fee_" in r.value or b'"fees"' in r.value for r in log.read(PAYMENTS.name, 0, 0, log.end(PAYMENTS.name, 0))
    )
    assert (
        "fees" not in json.loads(encode(SettingsChanged(settings=coop.settings, from_day=date(2025, 1, 1))))["settings"]
    )
    assert Settings(fees={"share": 0}).fingerprint() == Settings().fingerprint() != Settings(fees=FEES).fingerprint()


def test_setting_or_removing_a_fee_changes_only_its_key():
    plain, charging = Settings(), Settings(fees={"share": 0.02})
    assert changed_keys(plain, charging) == changed_keys(charging, plain) == ["fees.share"]


@pytest.mark.parametrize("line", ["share = 2", "share = 1", "per_mwh = -1", "per_mwh = 2e6", "per_month = nan"])
def test_an_impossible_fee_is_refused_by_its_name(line):
    with pytest.raises(InputError, match=f"fees.{line.split()[0]}"):
        parse_settings(f"[fees]\n{line}", name="cooperative.toml")


def test_a_replay_reports_every_fee(fairwatt, redis_url, tmp_path):
    """The scenario's working gives the fees of its periods. Its two members each owe 1.50 for the month."""
    folder = Path(__file__).parents[1] / "scenarios" / "fees_are_lines_of_each_payment_and_are_retained"
    printed = " ".join(fairwatt("replay", folder, "--out", tmp_path, "--redis", redis_url).output.split())
    for text in (printed, (tmp_path / "report.html").read_text(encoding="utf-8")):
        assert "after 1.40 GBP of fees, which count as retained: 0.60 on energy, 0.80 on pay" in text
        assert "also charge 3.00 GBP in monthly fees, and leave the members 3.60 GBP" in text

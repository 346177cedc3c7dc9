"""Bidding among the other services, from files to offers."""

import numpy as np
import polars as pl
import pytest

from fairwatt.events.bids import BidsMade
from fairwatt.events.storage import OffersMade
from fairwatt.files import load_folder
from fairwatt.rules.periods import format_instant, parse_instant
from fairwatt_app.replay.feed import Feed
from fairwatt_app.replay.span import find_span
from tests.bidding.story import Story, settings_for

GATE_LINES = {"day-ahead": 'day_ahead_at = "11:00"', "rolling": "minutes_before = 60"}
CUT = parse_instant("2024-03-06T11:00Z")


def write_folder(folder, strategy, gate, *, future_seed=None):
    """With a seed, every row is sent again with other values, a second after the cut or at its deadline if later."""
    folder.mkdir()
    story = Story(settings_for(strategy, gate), days=9)
    calendar, files = story.calendar, {"forecasts": [], "readings": [], "prices": []}
    versions = [(story, 0)] + ([(Story(settings_for(strategy, gate), 9, future_seed), CUT + 1)] if future_seed else [])
    for version, earliest in versions:

        def times(deadline_of, earliest=earliest):
            return [
                format_instant(max(deadline_of(period) - (0 if earliest else 60), earliest))
                for period in story.periods.tolist()
            ]

        keys = {"member": "mill", "period_start": list(map(format_instant, story.periods.tolist()))}
        prices = dict(zip(("day_ahead_per_mwh", "up_per_mwh", "down_per_mwh"), np.round(version.late, 2), strict=True))
        files["forecasts"].append(
            keys | {"forecast_kwh": version.forecast / 1000, "issued_at": times(calendar.gate_of)}
        )
        files["readings"].append(
            keys | {"energy_kwh": version.energy / 1000, "received_at": times(calendar.deadline_of)}
        )
        files["prices"].append(
            {"period_start": keys["period_start"], **prices, "received_at": times(calendar.price_deadline_of)}
        )
    for name, parts in files.items():
        pl.concat(map(pl.DataFrame, parts)).write_csv(folder / f"{name}.csv")
    (folder / "members.csv").write_text("member,capacity_kw\nmill,1000\n")
    (folder / "cooperative.toml").write_text(
        f'timezone = "Europe/London"\nperiod_minutes = 60\n[gate]\n{GATE_LINES[gate]}\n'
        f'[bidding]\nstrategy = "{strategy}"\nwarm_up_days = 2\nretrain_days = 1\n'
    )
    return folder


@pytest.mark.parametrize("gate", GATE_LINES)
def test_no_row_that_arrives_after_a_gate_changes_its_offers(world, tmp_path, gate):
    plain = world().replay(write_folder(tmp_path / "plain", "expected_cost", gate)).events(OffersMade)
    changed = world().replay(write_folder(tmp_path / "new", "expected_cost", gate, future_seed=1)).events(OffersMade)
    count = sum(made.gate <= CUT for made in plain)
    assert (plain[count - 1].gate, plain[count - 1].offers[0].strategy) == (CUT, "expected_cost")
    assert plain[:count] == changed[:count]
    assert plain[count] != changed[count]


@pytest.mark.parametrize(("strategy", "gate"), [("switching", "day-ahead"), ("expected_cost", "rolling")])
def test_restarts_and_partitions_change_no_bid_and_no_income(world, tmp_path, strategy, gate):
    folder = write_folder(tmp_path / "folder", strategy, gate)
    steady, shaken, inputs = world().replay(folder), world(partitions=3), load_folder(folder)
    feed = Feed(inputs, find_span(inputs))
    events = [event for periods in feed.steps for event in feed.events(periods)]
    for start in range(0, len(events), 60):
        shaken.send(*events[start : start + 60])
        shaken.restart()
    gates, income = steady.events(BidsMade), "SELECT period_start, offer_wh, income_micros FROM net_periods ORDER BY 1"
    assert gates[-1].bids[-1].strategy == strategy
    # A restart sends its last outputs again, and the next service drops the repeats.
    assert list({made.model_dump_json(): made for made in shaken.events(BidsMade)}.values()) == gates
    assert shaken.query(income) == steady.query(income)
    assert [row[1] for row in steady.query(income)] == [bid.offer_wh for made in gates for bid in made.bids]

"""No decision uses what arrived after it, and a decision does use what arrived up to its own second."""

from contextlib import closing
from datetime import UTC, date, datetime, timedelta
from itertools import count

import pytest

import fairwatt
from fairwatt.events.scores import CooperativeScored, MembersScored
from fairwatt.files import load_folder
from fairwatt_app.replay.feed import Feed
from fairwatt_app.replay.span import find_span
from tests.replay.delays import DAY, HOUR, TIME_OF, Delays, read_tables, write_tables
from tests.support.world import World

SECOND = timedelta(seconds=1)
LAST_DAY = datetime(2025, 4, 6, tzinfo=UTC)
# Each gate's setting, and the instant at which the tests cut: that of the last day's first period.
GATES = {
    "day-ahead": ('day_ahead_at = "11:00"', LAST_DAY - 13 * HOUR),
    "rolling": ("minutes_before = 60", LAST_DAY - HOUR),
}
SETTINGS = """
period_minutes = 60
gate = {{{gate}}}
history = {{days = 3}}
bidding = {{strategy = "expected_cost", warm_up_days = 1, retrain_days = 1}}
membership = {{min_days = 1}}
"""


class Case:
    """Six days of late data, in which two days of readings are corrected one second after the cut."""

    def __init__(self, gate, folder, redis_url):
        self._folder, self._redis_url, self._runs = folder / "inputs", redis_url, count()
        setting, self.cut = GATES[gate]
        fairwatt.simulate(self._folder, members=4, days=6, period_minutes=60, battery=True, timezone="UTC")
        (self._folder / "cooperative.toml").write_text(SETTINGS.format(gate=setting))
        punctual = read_tables(self._folder)
        self._tables = Delays(seed=1).applied_to(punctual)
        self._tables["readings"] += [
            row | {"energy_kwh": round(float(row["energy_kwh"]) * 0.7, 3), "received_at": self.cut + SECOND}
            for row in punctual["readings"]
            if LAST_DAY - 4 * DAY <= row["period_start"] < LAST_DAY - 2 * DAY
        ]
        self.as_sent = self.decided(lambda row, _: row)

    def decided(self, edit):
        """What is decided up to the cut, if each row that comes after it is edited, or dropped for None."""
        tables = {
            name: [new for row in rows if (new := edit(row, time) if row[time] > self.cut else row)]
            for name, rows in self._tables.items()
            for time in [TIME_OF[name]]
        }
        write_tables(self._folder, tables)
        inputs = load_folder(self._folder)
        feed = Feed(inputs, find_span(inputs, last_day=LAST_DAY.date()))
        with closing(World(self._redis_url, self._folder.with_name(f"run-{next(self._runs)}"))) as world:
            for periods in feed.steps:
                world.send(*feed.events(periods))
            return self._decisions(world)

    def _decisions(self, world):
        """A dispatch is decided an hour before its period, and a ranking an hour after its day."""
        cut, last_ranked = int(self.cut.timestamp()), (self.cut - HOUR - DAY).date()
        members = {e.period_start: e.facts for e in world.events(MembersScored) if e.revision == 1}
        whole = {e.period_start: e for e in world.events(CooperativeScored) if e.position.revision == 1}
        last_day = [period for period in members if period >= LAST_DAY.timestamp()]
        return {
            "offers": world.query("FROM offers WHERE gate <= ? ORDER BY ALL", cut),
            "dispatch": world.query(
                "SELECT * EXCLUDE log_offset FROM set_points WHERE period_start - 3600 <= ? ORDER BY ALL", cut
            ),
            "rankings": world.query("FROM rankings WHERE day <= ? ORDER BY ALL", last_ranked),
            "weights": {period: facts.weight_wh.tolist() for period, facts in members.items()},
            "history sizes": {period: facts.history_count.tolist() for period, facts in members.items()},
            "crps": [members[period].crps_wh.tolist() for period in last_day],
            "joint crps": [whole[period].producers_crps_wh for period in last_day],
        }


@pytest.fixture(scope="module", params=GATES)
def case(request, redis_url, tmp_path_factory):
    return Case(request.param, tmp_path_factory.mktemp("look-ahead"), redis_url)


def halved(row, _):
    return row | {name: round(float(row[name]) / 2, 2) for name in row if name.endswith(("_kwh", "_mwh"))}


def moved(case, edit):
    return {name for name, decided in case.decided(edit).items() if decided != case.as_sent[name]}


def test_the_decisions_rest_on_models_and_histories(case):
    assert case.as_sent["offers"][-1][5] == "expected_cost"
    assert any(planned_wh for _, _, _, planned_wh, *_ in case.as_sent["dispatch"])
    assert case.as_sent["rankings"][-1][0] == date(2025, 4, 4)
    assert sum(size > 0 for size in case.as_sent["history sizes"][LAST_DAY.timestamp()]) == 4


@pytest.mark.parametrize("edit", [halved, lambda *_: None], ids=["changed", "removed"])
def test_what_comes_later_moves_no_decision(case, edit):
    """The last day's CRPS is no decision, as it needs that day's own readings."""
    assert moved(case, edit) == {"crps", "joint crps"}


def test_what_comes_later_about_earlier_days_moves_no_history(case):
    assert moved(case, lambda row, time: halved(row, time) if row["period_start"] < LAST_DAY else row) == set()


def test_what_comes_at_the_very_second_of_a_gate_moves_what_is_decided_there(case):
    """A device that is full or empty may get the same set point, and a corrected reading adds no error."""

    def earlier(row, time):
        return row | {time: case.cut} if row[time] == case.cut + SECOND else row

    assert moved(case, earlier) - {"history sizes", "dispatch"} == {"offers", "weights", "crps", "joint crps"}

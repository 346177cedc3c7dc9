"""A member's life: applied, active, on probation, expelled, left."""

import numpy as np
import pytest

from fairwatt.events.clock import Ticked
from fairwatt.events.inputs import ReadingSent
from fairwatt.events.members import MemberChange, MembersChanged
from fairwatt.files import load_folder
from fairwatt.rules.periods import parse_instant
from fairwatt_app.replay.feed import Feed
from fairwatt_app.replay.span import find_span
from tests.membership.folders import day, farms, stamp

REVIEWS = "[membership]\nwindow_days = 2\nprobation_days = 2\n"


def decision(member, status, from_day, **terms):
    return MembersChanged(changes=[MemberChange(member=member, status=status, **terms)], from_day=day(from_day))


@pytest.fixture
def run(world, tmp_path):
    """Replays farms, with an operator's decisions made before the first day is fixed."""

    def replay(data, *decisions, settings=""):
        inputs, books = load_folder(data.write(tmp_path / "in", settings)), world()
        feed = Feed(inputs, find_span(inputs))
        events = [event for periods in feed.steps for event in feed.events(periods)]
        opening = next(place for place, event in enumerate(events) if event.type == "day_opened")
        books.send(*events[:opening], *decisions, *events[opening:])
        return books

    return replay


def days_paid(books, member):
    periods = books.query("SELECT period_start FROM net_postings WHERE member = ?", member)
    return sorted({(period - parse_instant(stamp(0))) // 86400 for (period,) in periods})


def advice(books, member):
    return [row[0] for row in books.query("SELECT recommendation FROM rankings WHERE member = ? ORDER BY day", member)]


def test_an_expelled_member_is_paid_up_to_its_last_day_and_still_receives_corrections(run):
    data = farms(4)
    books = run(data, decision("b", "expelled", 2), settings='[tariff]\nrule = "feed_in"\nprice_per_mwh = 100\n')
    assert days_paid(books, "b") == [0, 1]
    query = "SELECT sum(energy_micros) FROM postings WHERE member = 'b'"
    assert books.query(query) == [(round(data.energy[:48, 1].sum() * 1000) * 100,)]
    corrected = ReadingSent(member="b", period_start=stamp(47), energy_kwh=data.energy[47, 1] + 2)
    books.send(corrected, Ticked(at=stamp(200)))
    assert books.query(f"{query} AND revision = 2") == [(200_000,)]
    assert books.query("SELECT count(*) FROM latest_ranking WHERE member = 'b'") == [(0,)]


def test_an_applicant_is_paid_only_from_the_day_of_its_admission(run):
    books = run(farms(3), decision("new", "applied", 0, capacity_kw=50, group="wind"), decision("new", "probation", 2))
    assert days_paid(books, "new") == [2]


def test_a_decision_cannot_reach_back_to_a_day_that_is_fixed(run):
    books = run(farms(2))
    books.send(decision("a", "expelled", 1))
    assert "already fixed" in books.query("SELECT reason FROM rejections")[0][0]


def test_a_member_cannot_be_turned_back_into_an_applicant_but_a_former_one_may_apply(run):
    books = run(farms(3), decision("a", "applied", 1), decision("b", "left", 1), decision("b", "applied", 2))
    refused = books.query("SELECT member, reason FROM rejections WHERE period_start IS NULL")
    assert [member for member, _ in refused] == ["a"]
    assert "already a member" in refused[0][1]
    assert days_paid(books, "a") == [0, 1, 2]


def test_an_expulsion_overrules_what_was_planned_for_later_but_not_a_later_readmission(run):
    planned, expelled, readmitted = (
        decision("a", "probation", 2),
        decision("a", "expelled", 1),
        decision("a", "active", 3),
    )
    books = run(farms(4), planned, expelled, readmitted)
    assert days_paid(books, "a") == [0, 3]
    last = "SELECT arg_max(status, log_offset) FROM member_changes WHERE member = 'a' AND from_day = ?"
    assert books.query(last, day(2)) == [("expelled",)]


def test_under_rules_1_a_poor_site_is_recommended_for_probation_and_then_expulsion_but_nobody_acts(run):
    data = farms(5)
    data.energy[:, 0], data.forecast[:, 0] = (data.energy[:, 0] / 4).round(3), (data.forecast[:, 0] / 4).round(3)
    books = run(
        data, decision("a", "probation", 2), decision("b", "probation", 2), settings=f"rules_version = 1\n{REVIEWS}"
    )
    assert advice(books, "a") == ["keep", "probation", "keep", "expel", "expel"]
    assert advice(books, "b") == ["keep", "keep", "lift_probation", "lift_probation", "lift_probation"]
    assert "on day 3 of its probation" in books.query("SELECT reason FROM latest_ranking WHERE member = 'a'")[0][0]
    assert days_paid(books, "a") == [0, 1, 2, 3, 4]


def test_under_rules_1_a_newcomer_is_measured_against_its_own_days(run):
    data = farms(4, terms={"d": f"wind,{day(2)},"})
    data.energy[48:], data.forecast[48:] = (data.energy[48:] / 5).round(3), (data.forecast[48:] / 5).round(3)
    books = run(data, settings="rules_version = 1\n[membership]\nmin_days = 2")
    [(standing, recommendation)] = books.query("SELECT standing, recommendation FROM latest_ranking WHERE member = 'd'")
    assert standing > 1
    assert recommendation == "keep"


def test_a_member_that_does_not_forecast_is_recommended_for_probation_and_expulsion_and_a_poor_site_is_not(run):
    data = farms(7)
    data.forecast[:, 0] = np.nan
    data.energy[:, 1], data.forecast[:, 1] = (data.energy[:, 1] / 4).round(3), (data.forecast[:, 1] / 4).round(3)
    books = run(data, decision("a", "probation", 4), decision("c", "probation", 4), settings=REVIEWS)
    # The first two days have no earlier readings to measure skill against.
    assert advice(books, "a") == ["keep", "keep", "probation", "probation", "keep", "expel", "expel"]
    assert advice(books, "b") == ["keep"] * 7
    assert advice(books, "c")[4:] == ["lift_probation"] * 3
    assert days_paid(books, "a") == list(range(7))


def test_the_only_one_of_eight_that_forecasts_stands_highest(run):
    data = farms(5, dict.fromkeys("abcdefgh", 10))
    data.forecast[:, 1:] = np.nan
    books = run(data, settings=REVIEWS)
    reviews = books.query("SELECT member, skill > 0, recommendation FROM latest_ranking ORDER BY standing DESC")
    assert reviews[0] == ("a", True, "keep")
    assert {review[1:] for review in reviews[1:]} == {(False, "probation")}

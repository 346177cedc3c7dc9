import re
from datetime import date

import pytest

from fairwatt.rules.periods import format_instant
from tests.back_office.late_pilot import LatePilot, at
from tests.support.pages import text_of


def explain(visitor, member, period, **more):
    return visitor.get("/payment", member=member, period=format_instant(period), **more)


def troubled(pilot, query):
    """The payments that have a note, or that are not said to equal the books."""
    operator, payments = pilot.site.operator(), pilot.world.query(query)
    pages = ((payment, explain(operator, *payment[:2], revision=payment[2]).text) for payment in payments)
    return len(payments), [payment for payment, page in pages if 'class="note' in page or "equal to the" not in page]


def weight_of(pilot, member, hour):
    page = explain(pilot.site.operator(), member, at(hour)).text
    formula, result = re.search(r'<b>Weight</b><div><span class="soft">(.*?)</span>.*?<output>(.*?) kWh', page).groups()
    return formula, pytest.approx(float(result), abs=1e-5)


def test_every_payment_of_a_late_pilot_is_explained_without_a_warning(world):
    pilot = LatePilot(world(), last=99, until=136.5, paid_every=5)
    latest = "SELECT member, period_start, max(revision) FROM postings GROUP BY ALL"
    assert troubled(pilot, latest) == (4 * 16 + 10, [])


def test_each_revision_of_a_period_is_explained_without_a_warning(late):
    revisions = f"SELECT member, period_start, revision FROM postings WHERE period_start IN ({at(20)}, {at(50)})"
    number, found = troubled(late, revisions)
    assert number > 20 and found == []


def test_a_weight_is_explained_by_the_readings_that_were_known_at_the_gate(late):
    # The gate of the 4th was at 11:00 on the 3rd. The mill's corrections came four hours later, in time for the 5th.
    mill = {hour: late.kwh["mill", hour] for hour in range(18, 72)}
    on_4th = sum(mill[hour] for hour in range(18, 48)) / 30
    on_5th = sum((mill | {20: 7, 30: 7}).values()) / 54
    assert weight_of(late, "mill", 30) == ("none, as the history window holds no period yet", 0)
    assert weight_of(late, "mill", 80) == ("the mean of its 30 actual readings in the history", on_4th)
    assert weight_of(late, "mill", 97) == ("the mean of its 54 actual readings in the history", on_5th)
    for member, capacity_kw, why in (
        ("hill", 60, "for 0 of its 30 periods"),
        ("newcomer", 80, "it has no period in the history window yet"),
    ):
        formula, weight = weight_of(late, member, 80)
        assert why in formula and weight == capacity_kw * on_4th / 100
    assert "for 6 of its 54 periods" in weight_of(late, "hill", 97)[0]


def test_a_flow_that_was_not_metered_is_said_to_be_so(late):
    battery = late.site.member("battery")
    assert "not metered" in explain(battery, "battery", at(30)).text
    assert "metered since" in explain(battery, "battery", at(20), revision=1).text
    assert "metered" not in explain(battery, "battery", at(20)).text


@pytest.mark.parametrize(
    ("change", "warning"),
    [("forecast_wh = forecast_wh + 1000", "The CRPS that was"), ("weight_wh = 2 * weight_wh", "The weight")],
)
def test_a_figure_that_the_history_does_not_bear_out_is_never_called_equal_to_the_books(late, change, warning):
    where, query = f"WHERE period_start = {at(80)}", late.world.query
    query(f"CREATE TABLE kept AS SELECT * EXCLUDE (micros) FROM postings {where}; UPDATE postings SET {change} {where}")
    page = text_of(explain(late.site.operator(), "mill", at(80)))
    query(f"DELETE FROM postings {where}; INSERT INTO postings BY NAME FROM kept; DROP TABLE kept")
    assert warning in page and "differs" in page and "equal to the books" not in page


def test_days_of_rules_version_1_are_explained_by_first_settlements_and_later_days_by_the_latest(world):
    pilot = LatePilot(world(), last=121, until=160, version_2_from=date(2024, 3, 6))
    around = f"SELECT member, period_start, revision FROM net_postings WHERE period_start IN ({at(119)}, {at(120)})"
    assert troubled(pilot, around) == (10, [])
    assert weight_of(pilot, "mill", 119) == ("none, as no actual reading in the history window came by its deadline", 0)
    newcomer = sum(pilot.kwh["newcomer", hour] for hour in range(48, 72)) / 24
    assert weight_of(pilot, "newcomer", 119) == ("the mean of its 24 actual readings in the history", newcomer)
    assert weight_of(pilot, "mill", 120)[0] == "the mean of its 72 actual readings in the history"

    # Release 713c867 logged nothing of these.
    pilot.world.query("DELETE FROM deferrals; DELETE FROM deferred_readings")
    page = explain(pilot.site.operator(), "mill", at(119))
    assert "cannot show this day's history exactly. In it, 48 periods waited for a price" in text_of(page)
    assert not re.search("note (warn|bad)|differs|equal to the books", page.text)

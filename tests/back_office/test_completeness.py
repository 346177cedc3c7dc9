import re
from datetime import date

import pytest
from starlette.testclient import TestClient

from fairwatt.client import ApiError, Client
from fairwatt_services.back_office.api import completeness

FIELDS = ("periods", "actual", "marked_estimated", "missing", "simulated_storage", "waiting_for_price")


def client(site, role, member=None):
    return Client("http://testserver", site.token(role, member), http=TestClient(site.app))


def counts(rows):
    return {(row.day.day, row.member): tuple(getattr(row, name) for name in FIELDS) for row in rows}


def test_each_members_day_is_counted_whether_or_not_it_has_its_prices(late):
    found = counts(client(late.site, "operator").completeness())
    assert {member: row for (day, member), row in found.items() if day == 1} == {
        "battery": (6, 6, 0, 0, 0, 0),
        "hill": (6, 6, 0, 0, 0, 0),
        "mill": (6, 6, 0, 0, 0, 0),
        "silent": (6, 0, 0, 6, 0, 0),
    }
    # Only the first four hours of the 5th have any input.
    assert {member: row for (day, member), row in found.items() if day == 5} == {
        "battery": (24, 0, 0, 0, 24, 20),
        "hill": (24, 0, 4, 20, 0, 20),
        "mill": (24, 4, 0, 20, 0, 20),
        "newcomer": (24, 4, 0, 20, 0, 20),
        "silent": (24, 0, 0, 24, 0, 20),
    }
    assert [day for day, member in found if member == "newcomer"] == [3, 4, 5, 6]
    assert found[6, "mill"] == (15, 0, 0, 15, 0, 15)


def test_the_client_follows_the_pages_and_the_filters_hold(late, monkeypatch):
    monkeypatch.setattr(completeness, "ROWS_PER_ANSWER", 1)
    rows = client(late.site, "operator").completeness(
        first_day="2024-03-03", last_day=date(2024, 3, 4), only_incomplete=True
    )
    assert list(counts(rows)) == [(3, "battery"), (3, "silent"), (4, "battery"), (4, "hill"), (4, "silent")]
    assert rows[3].estimated_kwh == 24 * 45


def test_a_member_reads_only_its_own_completeness_and_a_meter_none(late):
    mill, operator = client(late.site, "member", "mill"), client(late.site, "operator")
    assert {row.member for row in mill.completeness()} == {"mill"}
    for ask, status in (
        (lambda: mill.completeness("hill"), 403),
        (client(late.site, "meter").completeness, 403),
        (lambda: operator.completeness("nobody"), 404),
        (lambda: operator.completeness(first_day="2024-03-02", last_day="2024-03-01"), 422),
    ):
        with pytest.raises(ApiError) as refusal:
            ask()
        assert refusal.value.status == status


def test_the_pages_list_gaps_by_member_and_by_day(late):
    day = late.site.operator().read("/completeness", day="2024-03-04")
    assert "hill 0 of 24 24 marked estimated 1,080.0 silent 0 of 24 24 missing" in day and " mill " not in day
    assert "4 Mar 2024 48 of 120 24 missing 24 marked estimated 24 storage simulated" in day
    own = late.site.member("hill").read("/member/completeness")
    assert "5 Mar 2024 0 of 24 20 missing 4 marked estimated 20 waiting for a price 180.0" in own
    assert "3 Mar 2024 24 of 24 Complete" in own


def test_today_does_not_call_a_day_on_estimates_settled(late):
    page = late.site.operator().read("/", day="2024-03-04")
    assert "Settled on readings 0 of 24 24 more on estimates" in page
    assert "24 periods, with 24 readings missing and 24 readings marked as estimated" in page
    assert "Before this day: 54 periods, with 54 readings missing" in page


def test_forecast_skill_is_shown_beside_the_rank_score(late):
    ((skill,),) = late.world.query("SELECT skill FROM latest_ranking WHERE member = 'mill'")
    operator = late.site.operator()
    assert re.search(rf"Forecast skill .* mill \w+ {skill:.2f} ", operator.read("/members/ranking"))
    assert f"Forecast skill {skill:.2f}" in late.site.member("mill").read("/member")
    assert "Reviews rest on it" in operator.read("/members/review")

"""Statements and payouts while readings are still estimated. Bob's missing reading is estimated as Ann's."""

import csv
from datetime import date

import pytest

from fairwatt.errors import InputError
from fairwatt.events.clock import CutoffReached, Ticked
from fairwatt.events.inputs import ReadingSent
from fairwatt.events.members import Device, MemberChange, SettingsChanged
from fairwatt.events.money import MonthClosed
from fairwatt.events.topics import PAYMENTS
from fairwatt.runtime.delivery.sink import SinkFeeder
from fairwatt.settings import load_settings
from fairwatt_services.back_office.books import money
from fairwatt_services.back_office.books.ledger import Ledger
from tests.support.books import FEBRUARY, HOUR, IBANS, JANUARY_ENDS, MARCH, OWN_IBAN
from tests.support.pages import Site, text_of

HOLDING = {"iban": OWN_IBAN, "minimum": 0, "hold_back_estimates": True}


@pytest.fixture
def gappy(books):
    """Bob has 100 kWh metered, and estimates of 200 and 300."""

    def make(payouts=HOLDING):
        made = books(hours=3, payouts=payouts)
        made.settle(-3, {"ann": 100, "bob": 100})
        made.settle(-2, {"ann": 200})
        made.settle(-1, {"ann": 300})
        return made

    return make


def table(content):
    return list(csv.DictReader(content.decode().splitlines()))


def test_a_statement_says_what_was_estimated_when_it_was_issued(gappy):
    books = gappy()
    books.settle(0, {"ann": 50})
    january = books.close()
    books.correct(-2, {"bob": 150})
    february = books.close("2024-02", MARCH)["bob"]
    assert [(s.estimated_periods, s.estimated_wh) for s in january.values()] == [(0, 0), (2, 500_000)]
    assert (february.estimated_wh, february.earlier_estimated_periods, february.earlier_estimated_wh) == (
        50e3,
        1,
        300e3,
    )
    first, *others = table(money.statement_csv(books.cursor, money.find_statement(books.cursor, 2)))
    assert list(first.items())[5:8] == [("currency", "EUR"), ("estimated_kwh", "500.000"), ("estimated_periods", "2")]
    assert {row["estimated_kwh"] for row in others} == {""}
    month = table(b"".join(money.month_csv(books.cursor, "2024-01")))
    assert [row["estimated_kwh"] for row in month] == ["0.000", "500.000"]
    assert "January 2024 2 500.000" in Site(books.world, MARCH).member("bob").read("/statement", number=2)


def test_a_closing_that_names_no_format_issues_the_files_of_format_1(gappy):
    books = gappy()
    books.world.send(MonthClosed(month="2024-01", at=FEBRUARY))
    statement = money.statement_csv(books.cursor, money.find_statement(books.cursor, 2))
    assert statement.splitlines()[0] == b"statement,member,item,energy_kwh,amount,currency"
    assert next(money.month_csv(books.cursor, "2024-01")).rstrip().endswith(b",balance,currency")


def test_closing_can_be_made_to_refuse_until_the_readings_have_come(gappy):
    books = gappy()
    with pytest.raises(InputError, match=r"2 periods, with 2 readings missing \(500.0 kWh"):
        money.close_month(books.cursor, "2024-01", at=FEBRUARY, by="", refuse_estimates=True)
    for hour, is_refused in ((-2, True), (-1, False)):
        books.correct(hour, {"bob": 1})
        books.world.send(event := MonthClosed(month="2024-01", at=FEBRUARY + hour, refuse_estimates=True))
        assert bool(money.outcome(books.cursor, event).refusal) == is_refused


def test_the_page_closes_on_estimates_only_once_that_is_confirmed(gappy):
    operator = Site(gappy().world, FEBRUARY).operator()
    assert "Still estimated 2 periods, with 2 readings missing (500.0 kWh as estimated)" in operator.read("/money")
    assert "Estimates remain in 2 periods" in operator.post("/money/close", month="2024-01").text
    closed = text_of(operator.post("/money/close", month="2024-01", anyway="on"))
    assert "Issued with estimates: 1 statement" in closed


def test_the_api_closes_on_estimates_unless_it_is_told_to_refuse(gappy):
    site = Site(gappy().world, FEBRUARY)
    api = site.operator().client
    api.headers["Authorization"] = f"Bearer {site.operator_token}"
    assert api.post("/api/v1/months/2024-01/close?refuse_estimates=true").status_code == 422
    assert api.post("/api/v1/months/2024-01/close").status_code == 204
    (statement,) = api.get("/api/v1/statements?member=bob").json()
    assert (statement["estimated_periods"], statement["estimated_kwh"]) == (2, 500)


def test_estimates_are_paid_unless_the_setting_holds_them_back(gappy):
    books = gappy({"iban": OWN_IBAN})
    books.close()
    assert books.pay() == {"ann": 600, "bob": 600}


def test_a_new_folder_holds_estimates_back(fairwatt, tmp_path):
    fairwatt("init", tmp_path)
    assert load_settings(tmp_path / "cooperative.toml").payouts.hold_back_estimates


def test_held_pay_is_released_as_readings_come_and_never_beyond_what_they_earn(gappy):
    books = gappy()
    books.close()
    assert books.pay() == {"ann": 600, "bob": 100}
    with pytest.raises(InputError, match="no balance can be paid"):
        books.pay()
    books.correct(-2, {"bob": 150.9})
    assert books.pay() == {"bob": 150}
    books.correct(-1, {"bob": 400.2})
    assert books.pay() == {"bob": 350}  # Only 600 are stated so far.
    books.close("2024-02", MARCH)
    assert books.pay(MARCH) == {"bob": 51}
    assert money.first_difference(books.cursor) is None


def test_pay_stays_held_through_a_later_month_and_a_return_without_being_held_twice(gappy):
    books = gappy()
    books.settle(0, {"ann": 40, "bob": 40})
    books.close()
    books.pay()
    books.world.send(money.return_transfer(books.cursor, 1, "bob", at=FEBRUARY, by=""))
    books.close("2024-02", MARCH)
    assert books.pay(MARCH) == {"ann": 40, "bob": 140}
    settings = books.settings.model_copy(update={"payouts": books.settings.payouts.model_validate({"iban": OWN_IBAN})})
    books.world.send(SettingsChanged(settings=settings, from_day=date(2024, 3, 5)))
    assert books.pay(MARCH) == {"bob": 500}
    assert money.first_difference(books.cursor) is None


def test_the_minimum_applies_to_what_is_left_after_holding_back(gappy):
    books = gappy(HOLDING | {"minimum": 1.5})
    books.close()
    assert books.pay() == {"ann": 600}


def test_the_pages_show_what_is_held_back_and_why(gappy):
    books = gappy()
    books.close()
    books.correct(-3, {"ann": 75})
    site = Site(books.world, FEBRUARY)
    page = site.operator().read("/payouts")
    assert "6.75 EUR in 2 transfers" in page
    assert "Held back until metered 1 5.00 Held back for a correction 1 0.25" in page
    own = site.member("bob").read("/member/statements")
    assert "Held back from payouts: 5.00 EUR of the balance. It was stated on estimates" in own


@pytest.mark.parametrize(("owner", "tenths"), [("battery", 10), ("ann", 10), ("ann", 9)])
def test_a_battery_is_not_paid_until_it_is_metered(books, monkeypatch, owner, tenths):
    """It covers a shortfall of 100 kWh that would have cost 80 per MWh, and its owner keeps 90% of that.

    Members keep so many tenths of their pay, and the rest is a fee. Each part is held back net of its own fee.
    """
    device = Device(capacity_kwh=1000, charge_kw=500, discharge_kw=500)
    terms = {"battery": {"capacity_kw": 0, "device": device}, "ann": {}}
    terms = terms if owner == "battery" else {"ann": {"device": device}}
    monkeypatch.setattr(
        "tests.support.books.MemberChange", lambda **given: MemberChange(**given | terms[given["member"]])
    )
    settings = {"tariff": {}, "storage": {"strategy": "reactive"}, "fees": {"share": (10 - tenths) / 10}}
    books = books(dict(zip(terms, IBANS, strict=False)), payouts=HOLDING, **settings)
    books.world.send(CutoffReached(at=JANUARY_ENDS - HOUR))
    books.settle(-1, {"ann": 900}, {"ann": 1000}, prices=(50, 80, 20))
    statement = books.close()[owner]
    assert (statement.simulated_periods, statement.simulated_wh, statement.estimated_periods) == (1, 100_000, 0)
    assert books.pay() == {"ann": (5000 - 800 + 80) * tenths // 10}
    metered = ReadingSent(period_start=JANUARY_ENDS - HOUR, member=owner, energy_kwh=100, stored_kwh=400)
    books.world.send(metered, Ticked(at=FEBRUARY))
    assert books.pay() == {owner: 72 * tenths}
    assert money.first_difference(books.cursor) is None


def test_a_payout_that_did_not_hold_back_an_estimate_fails_the_check(gappy):
    books = gappy()
    books.close()
    books.cursor.execute("DELETE FROM estimates")
    books.pay()
    assert money.first_difference(books.cursor) == (
        "payout 1 pays 'bob' 600 cents, but with estimates held back 100 were due"
    )


def test_readings_later_in_the_same_batch_change_no_statement_or_payout(gappy, tmp_path):
    books = gappy()
    books.world.send(MonthClosed(month="2024-01", at=FEBRUARY, refuse_estimates=True))
    books.close()
    books.pay()
    books.correct(-2, {"bob": 150})
    books.pay()
    books.correct(-1, {"bob": 10})
    log, tables = books.world.log, ("statements", "transfers", "money_actions", "estimates")
    with Ledger(tmp_path / "again.duckdb") as ledger:
        SinkFeeder(ledger, PAYMENTS, log=log).consume(list(log.read(PAYMENTS.name, 0, 0, log.end(PAYMENTS.name, 0))))
        for name in tables:
            query = f"FROM {name} ORDER BY ALL"
            assert ledger.cursor().execute(query).fetchall() == books.world.query(query), name
    assert books.world.query("SELECT amount_cents FROM transfers WHERE member = 'bob' ORDER BY payout") == [
        (100,),
        (150,),
    ]

import csv
from datetime import date
from decimal import Decimal

import pytest

from fairwatt.errors import InputError
from fairwatt.events.clock import DayOpened
from fairwatt.events.money import MonthClosed
from fairwatt_services.back_office.books import money
from tests.support.books import APRIL, FEBRUARY, JANUARY_ENDS, MARCH


def lines(books, statement):
    return [(x.title, x.periods, x.energy_wh, x.micros) for x in money.statement_lines(books.cursor, statement)]


def test_a_month_ends_at_midnight_in_the_cooperatives_time_zone(books):
    books = books()
    books.settle(-1, {"ann": 700, "bob": 290})
    books.settle(0, {"ann": 1000, "bob": 1000})  # Still January in UTC.
    assert [(s.reference, s.member, s.amount) for s in books.close().values()] == [
        ("2024-01-000001", "ann", Decimal("7.00")),
        ("2024-01-000002", "bob", Decimal("2.90")),
    ]


def test_the_remainder_of_a_cent_is_carried_until_it_makes_one(books):
    books = books()
    books.settle(-1, {"ann": 7.6, "bob": 0.3})
    books.settle(0, {"ann": 0.5, "bob": 0.3})
    january, february = books.close(), books.close("2024-02", MARCH)
    assert [(s.amount_cents, s.carried_out_micros) for s in january.values()] == [(7, 6000), (0, 3000)]
    assert [(s.number, s.amount_cents, s.carried_out_micros) for s in february.values()] == [(3, 1, 1000), (4, 0, 6000)]


@pytest.mark.parametrize(("currency", "amount", "carried"), [("JPY", "7", 654_320), ("KWD", "7.654", 320)])
def test_a_statement_is_in_the_currencys_smallest_unit(books, currency, amount, carried):
    books = books(currency=currency)
    books.settle(-1, {"ann": 765.432, "bob": 0})
    statement = books.close()["ann"]
    assert (str(statement.amount), statement.carried_out_micros) == (amount, carried)


def test_a_correction_before_closing_is_part_of_the_month(books):
    books = books()
    books.settle(-1, {"ann": 100, "bob": 100})
    books.correct(-1, {"ann": 130})
    assert lines(books, books.close()["ann"]) == [("January 2024", 1, 130_000, 1_300_000)]


def test_a_later_correction_leaves_the_statement_alone_and_is_named_on_the_next(books):
    books = books()
    books.settle(-1, {"ann": 100, "bob": 100})
    books.settle(0, {"ann": 50, "bob": 50})
    january = books.close()["ann"]
    issued = money.statement_csv(books.cursor, january)
    books.correct(-1, {"ann": 130})
    books.correct(-1, {"ann": 90})
    february = books.close("2024-02", MARCH)["ann"]
    assert lines(books, february) == [
        ("February 2024", 1, 50_000, 500_000),
        ("Corrections to January 2024", 1, -10_000, -100_000),
    ]
    assert money.statement_csv(books.cursor, money.find_statement(books.cursor, january.number)) == issued
    books.correct(-1, {"ann": 95})
    march = books.close("2024-03", APRIL)["ann"]
    assert lines(books, march) == [("Corrections to January 2024", 1, 5000, 50_000)]


def test_a_period_that_waits_for_its_price_comes_on_the_next_statement(books):
    books = books(hours=3, tariff={"rule": "imbalance"})
    books.settle(-3, {"ann": 100, "bob": 100}, prices=(10, 10, 10))
    books.settle(-2, {"ann": 100, "bob": 100}, prices=(10, 10, 10))
    books.settle(-1, {"ann": 300, "bob": 100})
    assert books.close()["ann"].unsettled_periods == 1
    books.correct(-1, prices=(20, 20, 20))
    assert lines(books, books.close("2024-02", MARCH)["ann"]) == [("Settled late for January 2024", 1, 300_000, 6e6)]


@pytest.mark.parametrize("status", ["left", "expelled"])
def test_a_former_member_gets_statements_until_nothing_is_owed(books, status):
    books = books()
    books.settle(-1, {"ann": 100, "bob": 200})
    books.change("bob", status=status)
    books.world.send(DayOpened(day=date(2024, 2, 2)))
    assert books.close()["bob"].amount_cents == 200
    assert books.pay()["bob"] == 200
    last = books.close("2024-02", MARCH)["bob"]
    assert (last.opening_cents, last.paid_cents, last.balance_cents) == (200, 200, 0)
    assert books.close("2024-03", APRIL) == {}


@pytest.mark.parametrize(
    ("month", "at", "reason"),
    [
        ("2024-01", JANUARY_ENDS - 1, "January 2024 has not ended yet in Europe/Berlin"),
        ("2024-02", APRIL, "months close in order, and the next is January 2024"),
        ("2023-12", APRIL, "months close in order"),
    ],
)
def test_the_form_and_the_ledger_both_refuse_a_month_that_is_not_due(books, month, at, reason):
    books = books()
    with pytest.raises(InputError, match=reason):
        money.close_month(books.cursor, month, at=at, by="")
    books.world.send(event := MonthClosed(month=month, at=at))
    assert reason in money.outcome(books.cursor, event).refusal
    assert money.month_to_close(books.cursor) == "2024-01"


def test_closing_a_month_twice_issues_its_statements_once(books):
    books = books()
    books.settle(-1, {"ann": 100, "bob": 100})
    first, second = (MonthClosed(month="2024-01", at=FEBRUARY + seconds) for seconds in (0, 1))
    books.world.send(first, first, second)
    assert len(money.list_statements(books.cursor)) == 2
    assert [money.outcome(books.cursor, e).refusal for e in (first, second)] == [None, "January 2024 is already closed"]


def test_a_statements_csv_adds_up_and_keeps_a_formula_as_text(books):
    books = books({"=1+1": None, "bob": None})
    books.settle(-1, {"=1+1": 7.6, "bob": 1})
    statement = books.close()["=1+1"]
    rows = list(csv.DictReader(money.statement_csv(books.cursor, statement).decode().splitlines()))
    assert {row["member"] for row in rows} == {"'=1+1"}
    assert sum(Decimal(row["amount"]) for row in rows[:3]) == Decimal(rows[3]["amount"]) == Decimal("0.07")
    month = list(csv.DictReader(b"".join(money.month_csv(books.cursor, "2024-01")).decode().splitlines()))
    assert [(r["member"], r["earned"], r["amount"]) for r in month] == [
        ("'=1+1", "0.076000", "0.07"),
        ("bob", "0.010000", "0.01"),
    ]

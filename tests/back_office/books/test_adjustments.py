from decimal import Decimal

import pytest

from fairwatt.errors import InputError
from fairwatt.events.money import MonthClosed
from fairwatt_services.back_office.books import money
from fairwatt_services.back_office.books.money.units import to_cents
from tests.support.books import FEBRUARY, IBANS, MARCH

NOW = {"at": FEBRUARY, "by": "treasurer", "reason": "Why"}


def test_a_shared_amount_keeps_its_sum_and_its_reversal_ignores_later_readings(books):
    books = books({"ann": IBANS[0], "bob": IBANS[1], "cy": IBANS[2], "idle": None})
    books.settle(-1, {"ann": 100, "bob": 100, "cy": 100, "idle": 0})
    event = money.adjust(books.cursor, amount_cents=100, borne_by="all", month="2024-01", **NOW)
    books.world.send(event, event, event.model_copy(update={"at": FEBRUARY + 1}))
    assert [each.adjustment_cents for each in books.close().values()] == [34, 33, 33, 0]
    books.correct(-1, {"ann": 900})
    books.world.send(money.reverse_adjustment(books.cursor, 1, **NOW))
    assert [each.adjustment_cents for each in books.close("2024-02", MARCH).values()][:3] == [-34, -33, -33]
    books.world.send(money.adjust(books.cursor, amount_cents=-11, borne_by="all", month="2024-01", **NOW))
    assert books.world.query("SELECT amount_cents FROM adjustment_shares WHERE adjustment = 3") == [(-9,), (-1,), (-1,)]
    for number, message in {1: "already reversed", 2: "itself a reversal", 4: "no adjustment 4"}.items():
        with pytest.raises(InputError, match=message):
            money.reverse_adjustment(books.cursor, number, **NOW)
    for terms, message in [
        ({"member": "nobody"}, "no member 'nobody'"),
        ({"member": "ann", "amount_cents": 0}, "not be zero"),
        ({"member": "ann", "amount_cents": 10**13}, "amount_cents"),
        ({"member": "ann", "reason": " "}, "reason"),
        ({"borne_by": "all", "month": "2023-12"}, "no energy is settled in December 2023"),
    ]:
        with pytest.raises(InputError, match=message):
            money.adjust(books.cursor, **{"amount_cents": 1, **NOW, **terms})
    assert money.first_difference(books.cursor) is None


@pytest.mark.parametrize(
    ("amount", "currency"), [("0.001", "EUR"), ("0.5", "JPY"), ("NaN", "EUR"), ("1e999999", "EUR")]
)
def test_an_amount_must_be_whole_cents(amount, currency):
    with pytest.raises(InputError):
        to_cents(Decimal(amount), currency)


def test_the_monthly_fee_is_charged_once_for_each_month_also_when_that_is_settled_late(books):
    books = books(hours=2, fees={"per_month": 2.5})
    assert books.close() == {}
    books.settle(-2, {"ann": 1000, "bob": 1})
    assert [each.amount_cents for each in books.close("2024-02", MARCH).values()] == [750, -249]
    books.settle(-1, {"ann": 1000, "bob": 1})
    books.settle(0, {"ann": 1000, "bob": 1})
    assert [each.monthly_fee_cents for each in books.close("2024-03", MARCH + 32 * 86_400).values()] == [-250, -250]
    assert money.monthly_fees_micros(books.cursor) == {"ann": 5_000_000, "bob": 5_000_000}
    assert money.first_difference(books.cursor) is None


def test_a_closing_in_an_older_format_leaves_adjustments_for_the_first_in_the_new_one(books):
    books = books(fees={"per_month": 1})
    books.settle(-1, {"ann": 100, "bob": 100})
    books.world.send(money.adjust(books.cursor, amount_cents=5, member="ann", **NOW))
    books.world.send(MonthClosed(month="2024-01", at=FEBRUARY, statement_format=2))
    assert [each.amount_cents for each in money.list_statements(books.cursor)] == [100, 100]
    assert [each.amount_cents for each in books.close("2024-02", MARCH).values()] == [5, 0]
    books.world.send(old := MonthClosed(month="2024-03", at=MARCH + 32 * 86_400))
    assert "every later one must be" in money.outcome(books.cursor, old).refusal
    assert money.first_difference(books.cursor) is None


def test_a_closing_that_the_books_could_not_add_up_is_refused(books):
    books = books()
    books.settle(-1, {"ann": 1, "bob": 1})
    books.cursor.execute(f"UPDATE postings SET energy_micros = {2**62}")
    with pytest.raises(InputError, match="too large for the books"):
        books.close()

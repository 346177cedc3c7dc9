"""The books have 1,000 kWh for 10.00 on 30 January, and 500 kWh for 5.00 on the 31st. A fifth of it is bob's."""

from decimal import Decimal

import pytest
from starlette.testclient import TestClient

from fairwatt.errors import InputError
from fairwatt.events.topics import PAYMENTS
from fairwatt.runtime.delivery.sink import SinkFeeder
from fairwatt_services.back_office.books import money
from fairwatt_services.back_office.books.ledger import Ledger
from fairwatt_services.back_office.books.money.trader import entering
from fairwatt_services.back_office.books.money.trader.difference import difference_of
from tests.support.books import FEBRUARY, JANUARY_ENDS, Books
from tests.support.pages import Site, text_of

# 100 kWh more on the 30th, at 11 a MWh: 1.00 of volume and 1.10 of price. With the fee, the invoice is 1.60 higher.
LINES = "Date,Item,kWh,Amount\n2024-01-30,Energy,1100,12.10\n2024-01-31,Energy,500,5.00\n,Service fee,,-0.50\n"
JANUARY, WHO = "2024-01", {"at": FEBRUARY, "by": "treasurer"}


@pytest.fixture
def books(world):
    made = Books(world(), hours=25)
    made.settle(-25, {"ann": 800, "bob": 200})
    made.settle(-24, {"ann": 400, "bob": 100})
    return made


def totals(books, amount, reference="T-1", month=JANUARY, **more):
    return entering.enter_totals(books.cursor, month=month, reference=reference, amount=Decimal(amount), **WHO | more)


def booking(books, cents, borne_by="all", **more):
    terms = {"borne_by": borne_by, "month": JANUARY, "source": "trader", "reason": "The trader's invoice"}
    return money.adjust(books.cursor, amount_cents=cents, **terms, **WHO | more)


def open_cents(books):
    return difference_of(books.cursor, JANUARY).open_cents


def test_a_treasurer_uploads_the_lines_shares_a_part_and_keeps_the_rest(books):
    operator = Site(books.world, FEBRUARY).operator()
    page = text_of(operator.post("/money/trader/upload", file_reference="T-1", files={"file": ("t.csv", LINES)}))
    assert (
        "pays 1.60 EUR more than the books say" in page and "30 Jan 1,100.0 1,000.0 12.10 10.00 1.00 1.10 2.10" in page
    )
    assert "differs from the books by 1.60 EUR" in operator.read("/money")
    share = {"number": 1, "amount": "1.50", "borne_by": "all", "reason": "More energy"}
    assert "Open, EUR 0.10" in text_of(operator.post("/money/trader/book", **share))
    assert "see whether this one is already made" in operator.post("/money/trader/book", **share).text
    keep = {"number": 2, "amount": "0.10", "borne_by": "cooperative", "reason": "Too small"}
    assert "Nothing is open" in operator.post("/money/trader/book", **keep).text
    assert "not booked" not in operator.read("/money")
    assert {member: stated.amount_cents for member, stated in books.close().items()} == {"ann": 1320, "bob": 330}
    assert money.first_difference(books.cursor) is None


def test_the_api_enters_compares_books_and_withdraws(books):
    site, path = Site(books.world, FEBRUARY), "/api/v1/months/2024-01/trader"
    api = TestClient(site.app, headers={"Authorization": f"Bearer {site.operator_token}"})
    negated = "day,energy_kwh,amount\n2024-01-30,-1100,-12.10\n2024-02-01,-10,-0.10\n2024-01-31,-500,-5\n"
    found = api.post(f"{path}/lines?reference=T-1&negated=true&total=16.70", content=negated).json()
    assert [found[name] for name in ("volume", "price", "other", "open")] == ["1.00", "1.10", "-0.50", "1.60"]
    assert "also has lines for February 2024" in found["invoices"][0]["notes"][-1]
    assert [(day["day"], day["invoiced_kwh"]) for day in found["days"]] == [("2024-01-30", 1100), ("2024-01-31", 500)]
    assert api.post("/api/v1/trader-invoices/1/withdraw", json={"reason": "Replaced"}).status_code == 204
    found = api.post(
        f"{path}/totals", json={"reference": "T-1", "amount": "13", "energy_mwh": "1.4", "charges": "0.3"}
    ).json()
    assert [found[name] for name in ("volume", "price", "other", "open")] == ["-1.00", "-0.70", "-0.30", "-2.00"]
    booked = {"number": found["next_adjustment"], "amount": "-2", "borne_by": "all", "reason": "Less energy"}
    assert api.post(f"{path}/bookings", json=booked).json()["open"] == "0.00"
    assert api.post(f"{path}/bookings", json=booked | {"number": 2}).status_code == 422
    assert api.post(f"{path}/totals", json={"reference": "T-2", "amount": "1e30"}).status_code == 422
    assert api.get(path, headers={"Authorization": f"Bearer {site.token('member', 'ann')}"}).status_code == 403


def test_a_difference_cannot_be_booked_twice_even_by_events_that_race(books):
    books.world.send(totals(books, "16.00"))
    first = booking(books, 100)
    second = first.model_copy(update={"number": 2})
    books.world.send(first, first, second)
    assert "no difference" in money.outcome(books.cursor, second).refusal
    assert books.world.query("SELECT amount_cents FROM adjustments") == [(100,)]


def test_a_correction_opens_the_difference_again_so_that_nobody_is_paid_twice(books, tmp_path):
    books.world.send(totals(books, "16.00", energy_mwh=Decimal("1.6")))
    books.world.send(booking(books, 100))
    books.correct(-25, {"ann": 900})
    assert open_cents(books) == -100
    books.world.send(booking(books, -100, at=FEBRUARY + 1))
    assert sum(stated.amount_cents for stated in books.close().values()) == 1600
    assert money.first_difference(books.cursor) is None
    log = books.world.log
    with Ledger(tmp_path / "rebuilt.duckdb") as rebuilt:  # In one batch, so that it holds the correction early.
        SinkFeeder(rebuilt, PAYMENTS, log=log).consume(list(log.read(PAYMENTS.name, 0, 0, log.end(PAYMENTS.name, 0))))
        for table in ("trader_invoices", "adjustments", "adjustment_shares", "money_actions"):
            query = f"FROM {table} ORDER BY ALL"
            assert rebuilt.cursor().execute(query).fetchall() == books.world.query(query)


def test_invoices_add_up_and_a_reversal_or_a_withdrawal_opens_what_it_undoes(books):
    books.world.send(totals(books, "16.00"))
    books.world.send(totals(books, "-0.25", "Credit note"))
    books.world.send(booking(books, 75, "cooperative"))
    books.world.send(money.reverse_adjustment(books.cursor, 1, reason="To be shared", **WHO))
    assert open_cents(books) == 75
    books.world.send(booking(books, 75))
    books.world.send(*(entering.withdraw_invoice(books.cursor, n, reason="Another's", **WHO) for n in (1, 2)))
    assert open_cents(books) == -75


def test_what_cannot_be_right_is_refused_with_its_reason(books):
    books.world.send(totals(books, "16.00"))
    refused = {
        "already entered": lambda: totals(books, "1", " t-1"),
        "had not started": lambda: totals(books, "1", month="2023-12"),
        "has not begun": lambda: totals(books, "1", month="2024-03"),
        "at most 2 decimals": lambda: totals(books, "1.001", "T-2"),
        "is 1.00 EUR; book that": lambda: booking(books, 101),
        "or a part of it": lambda: booking(books, -1),
        "has not ended": lambda: booking(books, 100, at=JANUARY_ENDS - 1),
        "already withdrawn": lambda: entering.withdraw_invoice(books.cursor, 2, reason="None", **WHO),
    }
    for message, make in refused.items():
        with pytest.raises(InputError, match=message):
            make()


def test_verify_finds_a_changed_invoice_and_a_booking_that_was_not_open(books):
    books.world.send(totals(books, "16.00"))
    books.world.send(booking(books, 100, "cooperative"))
    changes = {
        "UPDATE trader_invoices SET amount_micros = 17000000": "event 'Entered the trader's invoice T-1",
        "INSERT INTO trader_days VALUES (1, '2024-01-30', 1, 1)": "differ from the event",
        "INSERT INTO trader_withdrawals (log_offset, invoice) VALUES (9999, 1)": "that no event made",
        "UPDATE revisions SET real_time_micros = real_time_micros + 250000": "100 cents of difference, but 50",
    }
    for change, message in changes.items():
        books.cursor.execute(f"BEGIN; {change}")
        assert message in money.first_difference(books.cursor)
        books.cursor.execute("ROLLBACK")

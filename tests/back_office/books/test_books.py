import csv
from collections import Counter
from datetime import date
from decimal import Decimal

import pytest

from fairwatt.events.topics import PAYMENTS
from fairwatt.runtime.delivery.sink import SinkFeeder
from fairwatt_services.back_office.books import money
from fairwatt_services.back_office.books.ledger import Ledger
from fairwatt_services.back_office.books.money import slices

TABLES = ("closings", "statements", "statement_lines", "payouts", "transfers", "returned_transfers", "money_actions")


def everything(cursor):
    tables = {table: cursor.execute(f"FROM {table} ORDER BY ALL").fetchall() for table in TABLES}
    return tables, [money.payout_file(cursor, number) for number in (1, 2)], b"".join(money.journal_csv(cursor))


def test_a_rebuilt_ledger_has_the_same_statements_and_files_whatever_the_batches(eventful, tmp_path):
    log, expected = eventful.world.log, everything(eventful.cursor)
    records = list(log.read(PAYMENTS.name, 0, 0, log.end(PAYMENTS.name, 0)))
    assert len(expected[0]["statements"]) == len(expected[0]["transfers"]) == 4
    for size in (1, 4, len(records)):
        with Ledger(tmp_path / f"{size}.duckdb") as ledger:
            feeder = SinkFeeder(ledger, PAYMENTS, log=log)
            for start in range(0, len(records), size):
                feeder.consume(records[max(start - 1, 0) : start + size])
            assert everything(ledger.cursor()) == expected


@pytest.mark.parametrize("by_member", [True, False])
def test_every_entry_of_the_journal_balances_and_its_accounts_end_where_the_books_do(eventful, by_member):
    text = b"".join(money.journal_csv(eventful.cursor, by_member=by_member)).decode()
    entries, accounts = Counter(), Counter()
    for row in csv.DictReader(text.splitlines()):
        amount = Decimal(row["debit"] or 0) - Decimal(row["credit"] or 0)
        entries[row["entry"]] += amount
        accounts[row["account"]] += amount
    assert len(entries) == 10 and not any(entries.values())
    # 1,137.3 kWh in all. Ann was paid for 815 and Bob for 316; 5 kWh came after closing, and 1.3 are remainders.
    expected = {"market:real_time": "11.373", "bank": "-11.31", "members:earned": "-0.063", "members:payable": "0"}
    assert accounts == {account: Decimal(amount) for account, amount in expected.items()}


def test_working_a_period_at_a_time_gives_the_same_books(eventful, tmp_path, monkeypatch):
    log, expected = eventful.world.log, everything(eventful.cursor)
    monkeypatch.setattr(slices, "ROWS_PER_SLICE", 1)
    with Ledger(tmp_path / "sliced.duckdb") as ledger:
        SinkFeeder(ledger, PAYMENTS, log=log).consume(list(log.read(PAYMENTS.name, 0, 0, log.end(PAYMENTS.name, 0))))
        assert everything(ledger.cursor()) == expected


def test_the_journal_can_be_cut_to_days(eventful):
    day = date(2024, 1, 31)
    text = b"".join(money.journal_csv(eventful.cursor, first_day=day, last_day=day)).decode()
    assert {row["date"] for row in csv.DictReader(text.splitlines())} == {"2024-01-31"}


def test_the_check_passes_sound_books_and_names_what_was_tampered_with(eventful):
    assert money.first_difference(eventful.cursor) is None
    for change, finding in {
        "UPDATE postings SET energy_micros = 1 WHERE member = 'bob'": "the 2024-01 statement of 'bob' says 2909000",
        "DELETE FROM statements WHERE number = 4": "the 2024-02 statement of 'bob' is missing",
        "UPDATE statement_lines SET storage_micros = 1": "but its lines come to 7004001",
        "UPDATE statements SET amount_cents = 701 WHERE number = 1": "statement 1 states 701 cents",
        "UPDATE statements SET number = 9 WHERE number = 4": "statement 9 is out of sequence",
        "UPDATE statements SET carried_in_micros = 0": "statement 3 brings forward 0",
        "UPDATE statements SET balance_cents = 1 WHERE number = 3": "statement 3 shows 'ann' a balance of 1",
        "UPDATE transfers SET amount_cents = 1 WHERE payout = 2": "payout 2 totals 431 cents",
        "DELETE FROM returned_transfers": "payout 2 pays 'bob' more than was owed",
    }.items():
        eventful.cursor.begin()
        eventful.cursor.execute(change)
        assert finding in money.first_difference(eventful.cursor)
        eventful.cursor.rollback()


def test_opening_the_ledger_and_reading_its_position_leave_it_free_to_checkpoint(books, tmp_path):
    books = books()
    books.world.ledger.position(PAYMENTS)
    books.settle(-1, {"ann": 1, "bob": 1})
    books.close()
    books.cursor.execute("CHECKPOINT")
    assert not list(tmp_path.rglob("*.wal"))

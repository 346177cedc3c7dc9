import csv
from datetime import date
from importlib.resources import files
from xml.etree import ElementTree

import pytest
import xmlschema

from fairwatt.errors import InputError
from fairwatt.settings import parse_settings
from fairwatt.settings.bank import iban_problem
from fairwatt_services.back_office.books import money
from tests.support.books import FEBRUARY, IBANS, MARCH, OWN_IBAN


def texts(file, path):
    return [element.text for element in ElementTree.fromstring(file.content).iterfind(f".//{{*}}{path}")]


@pytest.mark.parametrize("schema", ["pain.001.001.09", "pain.001.001.03"])
def test_a_sepa_file_has_exact_cents_and_fits_its_schema(books, schema):
    books = books(payouts={"iban": OWN_IBAN, "minimum": 0, "sepa_schema": schema})
    books.change("ann", name="<b>Zoë & 王</b>" + "n" * 100, iban="nl91 abna 0417 1643 00", bic="abnanl2a")
    books.change("bob", name="☃/", bic="nonsense!")
    books.settle(-1, {"ann": 7, "bob": 29})
    books.close()
    books.pay()
    file = money.payout_file(books.cursor, 1)
    xmlschema.validate(file.content.decode(), str(files("sepaxml") / "schemas" / f"{schema}.xsd"))
    assert (texts(file, "InstdAmt"), texts(file, "CtrlSum")) == (["0.07", "0.29"], ["0.36", "0.36"])
    assert texts(file, "IBAN") == [OWN_IBAN, *IBANS[:2]]
    assert texts(file, "Ustrd")[0] == "Statement 2024-01-000001 Windy + Sohne"
    assert money.payout_file(books.cursor, 1) == file


def test_another_currency_is_paid_by_csv_and_may_use_local_accounts(books):
    books = books({"=1+1": "062-000 12345678", "bob": IBANS[1]}, currency="AUD", payouts={"minimum": 0})
    books.settle(-1, {"=1+1": 7, "bob": 2900})
    books.close()
    books.pay()
    rows = csv.DictReader(money.payout_file(books.cursor, 1).content.decode().splitlines())
    assert [(r["name"], r["account"], r["amount"], r["currency"], r["execution_date"]) for r in rows] == [
        ("'=1+1", "062-000 12345678", "0.07", "AUD", "2024-02-01"),
        ("bob", IBANS[1], "29.00", "AUD", "2024-02-01"),
    ]


def test_a_large_payout_is_split_into_files_with_ids_of_their_own(books):
    books = books(dict(zip("abc", IBANS, strict=True)), payouts={"iban": OWN_IBAN, "transfers_per_file": 2})
    books.settle(-1, {"a": 100, "b": 200, "c": 400})
    books.close()
    books.pay()
    parts = [money.payout_file(books.cursor, 1, part) for part in (1, 2)]
    assert [texts(part, "InstdAmt") for part in parts] == [["1.00", "2.00"], ["4.00"]]
    assert len({text for part in parts for tag in ("MsgId", "EndToEndId") for text in texts(part, tag)}) == 5
    with pytest.raises(InputError, match="no file 3"):
        money.payout_file(books.cursor, 1, 3)


def test_a_small_balance_or_one_without_a_good_iban_is_carried_until_it_can_be_paid(books):
    accounts = {"exact": IBANS[0], "small": IBANS[1], "none": None, "typo": "NL91ABNA0417164301", "local": "12345678"}
    books = books(accounts, payouts={"iban": OWN_IBAN, "minimum": 1.1})
    books.settle(-1, {"exact": 110, "small": 109, "none": 500, "typo": 600, "local": 700})
    books.settle(0, dict.fromkeys(accounts, 1))
    books.close()
    assert books.pay() == {"exact": 110}
    books.change("none", iban=IBANS[2])
    assert books.pay() == {"none": 500}
    books.close("2024-02", MARCH)
    assert books.pay(MARCH) == {"small": 110}


def test_a_negative_balance_is_set_against_later_earnings(books):
    books = books(tariff={"rule": "imbalance"})
    books.settle(-1, {"ann": 100.5, "bob": 0}, prices=(-10, -10, -10))
    books.settle(0, {"ann": 300.5, "bob": 0}, prices=(10, 10, 10))
    assert books.close()["ann"].balance_cents == -101
    with pytest.raises(InputError, match="no balance can be paid"):
        books.pay()
    books.close("2024-02", MARCH)
    assert books.pay(MARCH) == {"ann": 200}


def test_a_double_click_a_repeat_or_a_second_payout_pays_nothing_twice(books):
    books = books()
    books.settle(-1, {"ann": 100, "bob": 200})
    books.settle(0, {"ann": 1, "bob": 2})
    books.close()
    click, second_click = (money.order_payout(books.cursor, at=FEBRUARY + s, by="") for s in (0, 1))
    next_one = click.model_copy(update={"number": 2})
    books.world.send(click, second_click, click, next_one)
    books.close("2024-02", MARCH)
    books.world.send(click, second_click, next_one, next_one.model_copy(update={"at": FEBRUARY + 9}))
    assert [(p.number, p.total_cents) for p in money.list_payouts(books.cursor)] == [(1, 300)]
    assert money.outcome(books.cursor, second_click).refusal == "payout 1 has already been made"


def test_a_returned_transfer_is_owed_again_once(books):
    books = books()
    books.settle(-1, {"ann": 100, "bob": 200})
    books.close()
    books.pay()
    books.world.send(*[money.return_transfer(books.cursor, 1, "bob", at=FEBRUARY + s, by="") for s in (0, 1)])
    assert books.pay() == {"bob": 200}
    statement = books.close("2024-02", MARCH)["bob"]
    assert (statement.paid_cents, statement.returned_cents, statement.balance_cents) == (400, 200, 0)


def test_a_refused_file_is_owed_again_without_the_other_files_or_anything_twice(books):
    books = books(dict(zip("abc", IBANS, strict=True)), payouts={"iban": OWN_IBAN, "transfers_per_file": 2})
    books.settle(-1, {"a": 100, "b": 200, "c": 400})
    books.close()
    books.pay()
    one = money.return_transfer(books.cursor, 1, "a", at=FEBRUARY, by="")
    books.world.send(one, *[money.return_file(books.cursor, 1, 1, at=FEBRUARY + s, by="") for s in (0, 1)])
    assert books.pay() == {"a": 100, "b": 200}
    assert money.first_difference(books.cursor) is None
    with pytest.raises(InputError, match="payout 1 has no file 3"):
        money.return_file(books.cursor, 1, 3, at=FEBRUARY, by="")


def test_a_payout_needs_a_closed_month_the_cooperatives_iban_and_a_day_to_come(books):
    books, ready = books(payouts={}), books()
    with pytest.raises(InputError, match="close a month first"):
        books.pay()
    books.close()
    with pytest.raises(InputError, match=r"set iban under \[payouts\]"):
        books.pay()
    ready.close()
    with pytest.raises(InputError, match="must be today or within"):
        money.order_payout(ready.cursor, at=FEBRUARY, by="", execution_day=date(2024, 1, 31))


def test_every_single_wrong_digit_in_an_iban_is_caught():
    typos = {OWN_IBAN[:i] + digit + OWN_IBAN[i + 1 :] for i in range(2, 22) for digit in "0123456789"}
    assert [iban for iban in typos if iban_problem(iban) is None] == [OWN_IBAN]
    with pytest.raises(InputError, match=r"payouts\.iban: an IBAN from DE has 22 characters, not 21"):
        parse_settings(f'[payouts]\niban = "{OWN_IBAN[:-1]}"', name="cooperative.toml")

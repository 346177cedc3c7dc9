from collections import Counter
from random import Random

import pytest

from fairwatt.errors import InputError
from fairwatt.events.members import MemberChange, MembersChanged
from fairwatt.settings import Settings
from fairwatt_services.back_office.books import money
from fairwatt_services.back_office.books.documents.files import invoice_file
from fairwatt_services.back_office.books.documents.invoices import list_invoices
from fairwatt_services.back_office.office.access import OWNER, authenticate, issue_token
from fairwatt_services.back_office.office.books import statements_for
from tests.support.books import ADDRESS, FEBRUARY, IBANS, INVOICES, MARCH, OWN_IBAN
from tests.support.en16931 import broken_rules
from tests.support.pages import Site, text_of

PAID = "SELECT name, iban, amount_cents FROM bank_transfers WHERE payout = ? ORDER BY line"


def test_a_first_owner_takes_over_a_plants_account_and_is_not_a_member_with_the_same_id(books):
    books = books({"ann": IBANS[0], "mill": IBANS[1], "roof": None})
    books.change("mill", owner="ann")
    books.change("roof", owner="ann", account_holder="A. Other")
    books.settle(-1, {"ann": 100, "mill": 200, "roof": 400})
    assert [each.number for each in books.close().values()] == [1, 2, 2]
    books.pay()
    assert books.world.query(PAID, 1) == [("ann", IBANS[0], 100), ("A. Other", IBANS[1], 600)]
    books.world.send(money.return_transfer(books.cursor, 1, "roof", at=FEBRUARY, by=""))
    books.change("new", capacity_kw=1, owner="ann")
    books.world.send(money.hold_transfer(books.cursor, "new", reason="Why", at=FEBRUARY, by=""))
    with pytest.raises(InputError, match="no balance can be paid"):
        books.pay()
    books.world.send(money.release_transfer(books.cursor, 1, at=FEBRUARY, by=""))
    assert books.pay() == {"mill": 200, "roof": 400}
    assert money.first_difference(books.cursor) is None


def test_a_sold_plant_pays_the_seller_what_was_stated_and_never_takes_the_sellers_account_along(books):
    books = books({"mill": IBANS[0]})
    site = Site(books.world, FEBRUARY)
    office = site.office
    books.change("mill", owner="Seller")
    sellers_token = issue_token(office, OWNER, "member", owner="Seller")
    books.settle(-1, {"mill": 100})
    books.close()
    books.change("mill", owner="Buyer")
    assert "still open with the former owner of mill" in site.operator().read("/money")
    books.pay()
    assert books.world.query(PAID, 1) == [("Seller", IBANS[0], 100)]
    books.settle(0, {"mill": 300})
    books.close("2024-02", MARCH)
    with pytest.raises(InputError, match="no balance can be paid"):
        books.pay(MARCH)
    books.change("mill", iban=IBANS[1])
    books.pay(MARCH)
    assert books.world.query(PAID, 2) == [("Buyer", IBANS[1], 300)]
    buyer = authenticate(office, issue_token(office, OWNER, "member", owner="Buyer"))
    assert [each.month for each in statements_for(buyer, books.cursor, "mill")] == ["2024-02"]
    assert authenticate(office, sellers_token) is None


def test_one_plants_estimate_is_held_back_from_its_owners_transfer_even_if_that_plant_is_in_debt(books):
    books = books({"mill": IBANS[0], "roof": None}, payouts={"iban": OWN_IBAN, "hold_back_estimates": True})
    for plant in ("mill", "roof"):
        books.change(plant, owner="Ann")
    books.settle(-1, {"mill": 1000}, {"mill": 1000, "roof": 1000})
    books.world.send(money.adjust(books.cursor, amount_cents=-1200, member="roof", reason="Why", at=FEBRUARY, by=""))
    books.world.send(money.adjust(books.cursor, amount_cents=500, member="mill", reason="Why", at=FEBRUARY, by=""))
    assert [each.amount_cents for each in books.close().values()] == [1500, -200]
    assert sum(books.pay().values()) == 300
    assert money.first_difference(books.cursor) is None


def test_a_month_closes_only_once_every_invoice_has_its_details_which_the_terms_page_takes(books):
    books = books({"ann": IBANS[0]}, currency="JPY", invoices=INVOICES | {"vat_percent": 5.5})
    books.change("ann", name="Ann\x00\x1b")
    books.settle(-1, {"ann": 10_000})
    with pytest.raises(InputError, match="the invoice for 'ann' lacks street, city, country, VAT treatment"):
        books.close()
    books.change("ann", vat_treatment="standard", **ADDRESS)
    operator = Site(books.world, FEBRUARY).operator()
    assert "ann lacks VAT number or tax number" in operator.read("/money")
    ((based_on,),) = books.world.query("SELECT max(log_offset) FROM member_changes")
    form = {"based_on": based_on, "vat_treatment": "standard", **ADDRESS}
    assert "starts with its country" in text_of(operator.post("/member/owner?member=ann", vat_number="123", **form))
    operator.post("/member/owner?member=ann", tax_number="12/345", **form)
    assert books.close()["ann"].amount_cents == 106  # 5.5% of 100 yen is 5.5, and a half rounds up.
    assert broken_rules(invoice_file(books.cursor, list_invoices(books.cursor)[0], "xml")) == set()


def test_the_uk_bulk_file_has_sort_codes_and_leaves_out_other_accounts(books):
    accounts = {"ann": "GB82 WEST 1234 5698 7654 32", "bob": "04-00-04 00123456", "cy": IBANS[0], "di": "1234567"}
    payouts = {"minimum": 0, "bank_file": "uk_bulk", "uk_columns": "sort_code, name, account, amount, reference, code"}
    books = books(accounts, currency="GBP", payouts=payouts)
    books.change("ann", account_holder="=Siân O'Brien, Hill Farm")
    books.settle(-1, {"ann": 7, "bob": 29, "cy": 1, "di": 1})
    books.close()
    books.pay()
    assert money.payout_file(books.cursor, 1).content == (
        b"123456,SIAN OBRIEN HILL F,98765432,0.07,2024-01-000001,99\r\n040004,BOB,00123456,0.29,2024-01-000002,99\r\n"
    )


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"payouts": {"bank_file": "uk_bulk"}}, "pays pounds"),
        ({"payouts": {"uk_columns": "name,amount"}}, "once each"),
        ({"invoices": {"enabled": True}}, "also need street, city, country, vat_percent"),
        ({"invoices": {"vat_percent": 0.19}}, "19 is 19%"),
        ({"invoices": {"prefix": "../"}}, "prefix"),
        ({"journal": {"bank": " "}}, "bank"),
    ],
)
def test_settings_that_would_give_a_wrong_document_are_refused(settings, message):
    with pytest.raises(ValueError, match=message):
        Settings.model_validate(settings)


def test_with_odd_fractions_every_invoice_is_valid_and_adds_up_to_what_is_paid(books):
    chance, plants = Random(16), [f"plant-{number}" for number in range(12)]
    fees, invoices = {"per_mwh": 1.37, "share": 0.033, "per_month": 0.07}, INVOICES | {"vat_percent": 8.1}
    books = books(dict.fromkeys(plants, IBANS[0]), hours=2, tariff={}, sharing={}, fees=fees, invoices=invoices)
    details = {"vat_treatment": "standard", "vat_number": "DE1234", **ADDRESS}
    changes = [MemberChange(member=plant, owner=chance.choice("ABCD"), **details) for plant in plants]
    books.world.send(MembersChanged(changes=changes))

    def energy():
        return {plant: round(chance.uniform(0, 90), 3) for plant in plants}

    books.settle(-2, energy(), energy(), prices=(-31.17, 12.9, -44.44))
    books.close()
    books.correct(-2, energy())
    for hour in (-1, 0):
        books.settle(hour, energy(), energy(), prices=(97.31, 120.07, 61.3))
    books.close("2024-02", MARCH)
    issued = list_invoices(books.cursor)
    assert Counter(invoice.is_credit_note for invoice in issued) == {True: 4, False: 4}
    assert [broken_rules(invoice_file(books.cursor, invoice, "xml")) for invoice in issued] == [set()] * 8
    assert sum(books.pay(MARCH).values()) == sum(invoice.total_cents for invoice in issued)
    assert money.first_difference(books.cursor) is None

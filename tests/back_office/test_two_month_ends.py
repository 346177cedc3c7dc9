"""Every expected amount is worked out in the docstring of `two_months`."""

import csv
from collections import Counter
from contextlib import closing
from decimal import Decimal
from io import BytesIO
from xml.etree import ElementTree
from zipfile import ZipFile

import pypdfium2
import pytest

from fairwatt.client import ApiError, Forecast
from fairwatt.errors import BooksError
from fairwatt.runtime.config import Deployment
from fairwatt_app.operations.recovery.rebuilding import rebuild
from fairwatt_app.operations.recovery.verifying import verify_deployment
from fairwatt_services.back_office.books import money
from fairwatt_services.back_office.books.documents.files import month_zip
from fairwatt_services.back_office.books.ledger import FILE_NAME, Ledger
from tests.back_office.two_months import MARCH, NEW_IBAN, TwoMonths
from tests.releases.recorder.cooperative import redis_state
from tests.releases.recorder.log import RecordedLog
from tests.support.en16931 import broken_rules
from tests.support.pages import Visitor
from tests.support.world import World

MONTHS = ("2025-01", "2025-02")
ANN, BARN, HILL, SHED = "Ann Müller", "Ελένη Παπαδοπούλου", "Вятър ООД", "ნინო Արամ"
# By file: the seller, the type, the VAT category, and the net amount, the VAT and the total.
INVOICES = {
    "invoice-SB-000001": (BARN, "389", "E", "8.06", "0.00", "8.06"),
    "invoice-SB-000002": (SHED, "389", "O", "8.06", "0.00", "8.06"),
    "invoice-SB-000003": (ANN, "389", "S", "92.48", "17.57", "110.05"),
    "invoice-SB-000004": (HILL, "389", "AE", "107.60", "0.00", "107.60"),
    "invoice-SB-000005": (BARN, "389", "E", "15.60", "0.00", "15.60"),
    "credit-note-SB-000006": (SHED, "261", "O", "3.00", "0.00", "3.00"),
    "invoice-SB-000007": (ANN, "389", "S", "3.00", "0.57", "3.57"),
    "credit-note-SB-000008": (HILL, "261", "AE", "22.20", "0.00", "22.20"),
}
# Each account's debit in January and in February.
JOURNAL = {
    "trader": ("238.00", "10.50"),
    "sales": ("-240.00", "-10.00"),
    "trader_differences": ("2.00", "-0.50"),
    "purchases": ("96.00", "10.00"),
    "purchases_exempt": ("24.00", "20.00"),
    "purchases_reverse_charge": ("120.00", "-20.00"),
    "energy_fees": ("-4.80", "-1.10"),
    "share_fees": ("-12.00", "-0.50"),
    "monthly_fees": ("-15.00", "-15.00"),
    "adjustments": ("8.00", "1.00"),
    "1576": ("17.57", "0.57"),
    "1600": ("-233.77", "230.74"),
    "bank": ("0", "-225.71"),
}


@pytest.fixture(scope="module")
def pilot(redis_url, tmp_path_factory):
    folder = tmp_path_factory.mktemp("two-months")
    with closing(World(redis_url, folder / "world")) as world:
        world.log = RecordedLog(1)
        world.restart()
        pilot = TwoMonths(world, folder)
        pilot.ledger_file = folder / "world" / FILE_NAME
        yield pilot


@pytest.fixture(scope="module")
def zips(pilot):
    return [pilot.treasurer.month_documents(month) for month in MONTHS]


@pytest.fixture(scope="module")
def files(zips):
    archives = [ZipFile(BytesIO(content)) for content in zips]
    return {name.rpartition("/")[2]: archive.read(name) for archive in archives for name in archive.namelist()}


@pytest.fixture(scope="module")
def rebuilt(pilot, redis_url, tmp_path_factory):
    folder = tmp_path_factory.mktemp("rebuilt")
    with redis_state(redis_url) as state:
        rebuild(Deployment(prefix=state.prefix, redis_url=redis_url, data_dir=folder), pilot.world.log, lambda _: None)
    return folder / FILE_NAME


def debits(content):
    accounts = Counter()
    for row in csv.DictReader(content.decode().splitlines()):
        accounts[row["account"]] += Decimal(row["debit"] or 0) - Decimal(row["credit"] or 0)
    return accounts


def transfers(content):
    found = ElementTree.fromstring(content).iterfind(".//{*}CdtTrfTxInf")
    return {each.findtext(".//{*}IBAN"): each.findtext(".//{*}InstdAmt") for each in found}


def text_in(pdf):
    return " ".join(" ".join(page.get_textpage().get_text_range() for page in pypdfium2.PdfDocument(pdf)).split())


def test_invoices_are_numbered_without_gaps_and_have_the_amounts_worked_out_by_hand(files):
    paths = ("SellerTradeParty/{*}Name", "ExchangedDocument/{*}TypeCode", "CategoryCode")
    paths += ("TaxBasisTotalAmount", "TaxTotalAmount", "GrandTotalAmount")
    documents = {
        name[:-4]: ElementTree.fromstring(xml) for name, xml in files.items() if name[-4:] == ".xml" and "SB-" in name
    }
    assert {
        name: tuple(each.findtext(f".//{{*}}{path}") for path in paths) for name, each in documents.items()
    } == INVOICES


@pytest.mark.parametrize("name", INVOICES)
def test_every_invoice_passes_the_rules_of_en_16931(files, name):
    assert broken_rules(files[f"{name}.xml"]) == set()


def test_the_validator_refuses_a_wrong_total_a_negative_price_and_a_seller_without_an_id(files):
    ann, barn = files["invoice-SB-000003.xml"], files["invoice-SB-000001.xml"]
    assert "BR-CO-15" in broken_rules(ann.replace(b"GrandTotalAmount>110.05", b"GrandTotalAmount>110.06"))
    assert "BR-27" in broken_rules(ann.replace(b"ChargeAmount>72.00", b"ChargeAmount>-72.00"))
    assert "BR-CO-26" in broken_rules(barn.replace(b"<ram:ID>barn</ram:ID>", b""))


def test_a_pdf_prints_its_names_in_their_own_script_and_each_fee_on_its_own_line(files):
    for name, (seller, *_, total) in INVOICES.items():
        text = text_in(files[f"{name}.pdf"])
        assert seller in text and f"Total, EUR {total}" in text and ("VAT at" in text) == (seller == ANN)
    assert (
        "Roof <b> & Co (roof) Energy in January 2025 240.000 24.00 Fee per MWh -0.48 Fee as a share of pay -1.20 "
        "Fee per month, January 2025 -3.00 Adjustment 1: Repair 10.00"
    ) in text_in(files["invoice-SB-000003.pdf"])


def test_an_owner_gets_one_transfer_with_the_vat_in_the_account_holders_name(files):
    ann = "DE79000000000000000002"
    first = {"DE52000000000000000003": "8.06", ann: "110.05", "DE25000000000000000004": "107.60"}
    assert transfers(files["payout-1.xml"]) == first
    assert transfers(files["payout-2.xml"]) == {NEW_IBAN: "15.60", "NL91ABNA0417164300": "6.06", ann: "3.57"}
    assert b"<Nm>Ann Muller</Nm>" in files["payout-1.xml"]


def test_each_months_journal_balances_and_has_the_amounts_worked_out_by_hand(files):
    for place, month in enumerate(MONTHS):
        found = debits(files[f"journal-{month}.csv"])
        assert found == Counter({account: Decimal(amounts[place]) for account, amounts in JOURNAL.items()})
        assert found.total() == 0


def test_invoices_bank_files_journals_and_ledger_agree_to_the_cent(pilot, files):
    invoiced = sum(invoice.total for month in MONTHS for invoice in pilot.treasurer.invoices(month=month))
    paid = [sum(map(Decimal, transfers(files[f"payout-{number}.xml"]).values())) for number in (1, 2)]
    summary = [debits(files[f"journal-{month}.csv"]) for month in MONTHS]
    detailed = debits(pilot.pages.get("/money/journal.csv").content)
    ((owed_cents,),) = pilot.world.query("SELECT sum(balance_cents) FROM balances")
    not_invoiced, owed = Decimal(1), Decimal("-22.20")
    assert invoiced + not_invoiced - sum(paid) == Decimal(owed_cents) / 100 == owed
    assert -sum(each["1600"] for each in summary) - paid[1] == -detailed["members:payable"] == owed
    assert (detailed.total(), detailed["members:earned"], detailed["cooperative:retained"]) == (0, 0, 0)
    for fee in ("energy_fees", "share_fees", "monthly_fees"):
        assert detailed[f"cooperative:{fee}"] == sum(each[fee] for each in summary)


def test_a_statements_rows_add_up_for_each_plant(files):
    rows = list(csv.DictReader(files["statement-2025-02-000007.csv"].decode().splitlines()))
    for plant, amount in {"mill": "18.56", "roof": "-14.99"}.items():
        amounts = {row["item"]: Decimal(row["amount"]) for row in rows if row["member"] == plant}
        end = list(amounts).index("Amount of this statement")
        assert sum(list(amounts.values())[:end]) == amounts["Amount of this statement"] == Decimal(amount)


def test_a_changed_account_is_logged_and_shown_on_the_next_payout_alone(pilot):
    assert f"DE52000000000000000003 {NEW_IBAN}" in pilot.before_second_payout
    assert [pilot.treasurer.make_payout(number).changed_accounts for number in (1, 2)] == [[], ["barn"]]
    assert "Changed accounts" in pilot.pages.read("/payout", number=2)
    assert "account ending 3201" in pilot.pages.read("/log", q="barn")


def test_one_sign_in_shows_an_owner_its_plants_and_a_statement_in_plain_words(pilot):
    ann = Visitor(pilot.app, pilot.treasurer.issue_token("member", owner="Ann").token)
    assert (
        "In January 2025 your 2 plants delivered 960.0 kWh. That earned 96.00 EUR. The cooperative kept 12.72 EUR in "
        "fees. Adjustments add 9.20 EUR. VAT adds 17.57 EUR. When this was issued, the cooperative owed you 110.05 EUR."
    ) in ann.read("/statement", number=3)
    assert "34.65" in ann.read("/member/statements", member="roof") and "34.65" in ann.read("/member/statements")
    assert ann.get("/invoice.pdf", number=3).content.startswith(b"%PDF")
    refused = [ann.get("/member", member="barn"), ann.get("/statement", number=1), ann.get("/invoice.xml", number=4)]
    assert [answer.status_code for answer in refused] == [403, 404, 404]


def test_an_owners_token_sends_for_its_plants_and_a_plants_token_sees_only_its_section(pilot):
    ann, roof = (
        pilot.client(pilot.treasurer.issue_token("member", owner="Ann").token),
        pilot.client(pilot.token("roof")),
    )
    forecasts = [Forecast(member=plant, period_start=MARCH + 86_400, forecast_kwh=1) for plant in ("roof", "barn")]
    assert ann.send(forecasts[0], member="roof").accepted == 1
    assert [invoice.number for invoice in ann.invoices("roof")] == [7, 3]
    assert "mill" not in roof.statement_csv(3) and roof.invoices() == []
    for refused in (
        lambda: ann.send(forecasts[1], member="barn"),
        lambda: roof.invoice_file(3),
        lambda: ann.month_documents(MONTHS[0]),
    ):
        with pytest.raises(ApiError):
            refused()


def test_sending_an_adjustment_again_changes_nothing_and_another_cannot_take_its_number(pilot):
    assert pilot.treasurer.adjust(2, "-5", "A meter", member="barn").reversed_by == 3
    assert pilot.treasurer.reverse_adjustment(2, "Again").number == 3
    with pytest.raises(ApiError, match="never edited"):
        pilot.treasurer.adjust(2, "-6", "A meter", member="barn")
    assert [each.stated_in for each in pilot.treasurer.adjustments()] == ["2025-02"] * 2 + ["2025-01"] * 4


def test_a_rebuilt_ledger_gives_the_same_bytes_of_every_document(zips, rebuilt):
    with Ledger(rebuilt) as ledger:
        assert [b"".join(month_zip(ledger.cursor(), month)) for month in MONTHS] == zips


def test_verify_passes_and_then_finds_an_adjustment_that_was_changed_in_every_table(pilot, rebuilt):
    assert verify_deployment(pilot.world.log, rebuilt).payouts == 2
    with Ledger(rebuilt) as ledger:
        ledger.cursor().execute("UPDATE adjustments SET reason = 'Gift' WHERE number = 1")
        ledger.cursor().execute("UPDATE money_actions SET event = replace(event, 'Repair', 'Gift')")
    with pytest.raises(BooksError, match="'Made adjustment 1: Repair' is not the event at offset"):
        verify_deployment(pilot.world.log, rebuilt)


def test_the_check_names_a_tampered_adjustment_fee_hold_or_invoice(pilot):
    swap = "amount_cents + if(member = 'mill', 1, -1) WHERE adjustment = 4 AND member IN ('mill', 'roof')"
    for change, finding in {
        "UPDATE adjustments SET amount_cents = 1001 WHERE number = 1": "differ from the event 'Made adjustment 1",
        f"UPDATE adjustment_shares SET amount_cents = {swap}": "adjustment 4 of -200 cents is not what",
        "DELETE FROM adjustment_shares WHERE adjustment = 3": "adjustment 3 of 500 cents is not what",
        "UPDATE holds SET member = 'barn'": "payout 1 pays 'barn', whose transfer was on hold",
        "UPDATE statements SET share_fee_cents = 0 WHERE number = 1": "statement 1 shows other fees",
        "UPDATE invoices SET vat_cents = 1758 WHERE number = 3": "SB-000003 has 1758 as its vat_cents",
        "UPDATE invoices SET net_cents = 1 WHERE number = 8": "SB-000008 has 1 as its net_cents, which should be -2220",
        "UPDATE invoices SET vat_number = 'DE1' WHERE number = 7": "SB-000007 has DE1 as its vat_number",
        "DELETE FROM invoices WHERE number = 2": "invoice SB-000002 is missing",
    }.items():
        pilot.cursor.begin()
        pilot.cursor.execute(change)
        difference = money.first_difference(pilot.cursor)
        pilot.cursor.rollback()
        assert finding in difference

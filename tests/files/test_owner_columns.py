import pytest

from fairwatt.errors import InputError
from tests.files.helpers import read


def test_owners_details_are_read_under_everyday_titles_and_keep_their_zeros():
    titles = "Member,Capacity (kW),Owner,Account holder,E-mail,Post code,County,"
    titles += "VAT treatment,VAT no.,Sort code,Account number"
    table = read(
        "members",
        [titles, "mill,5,Ann,A. Smith,a@example.org,01067,Kent,Reverse charge,gb 123 4567 89,04-00-04,00123456"],
    )
    names = ("owner", "account_holder", "email", "postcode", "country", "vat_treatment", "vat_number", "iban")
    expected = ("Ann", "A. Smith", "a@example.org", "01067", None, "reverse_charge", "GB123456789", "04000400123456")
    assert (table.rows.select(names).row(0), table.warnings) == (expected, ())


def test_a_detail_that_cannot_be_used_is_left_out_with_a_warning():
    table = read("members", ["member,capacity_kw,owner,country", "mill,5,Ann,Germany", "roof,5,ann,de"])
    assert table.rows["country"].to_list() == [None, "DE"]
    assert "line 2: 'Germany' is left out" in table.warnings[0] and "two owners" in table.warnings[1]


def test_one_owner_cannot_have_two_accounts():
    lines = [
        "member,capacity_kw,owner,iban",
        "a,5,Ann,11112222",
        "b,5,Ann,",
        "c,5,,5555",
        "d,5,,6666",
        "e,5,Ann,33334444",
    ]
    with pytest.raises(
        InputError, match=r"^members.csv, line 6: the owner 'Ann' has another iban on line 2; give only one$"
    ):
        read("members", lines)

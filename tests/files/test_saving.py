"""A file gives the same rows however it was saved."""

import gzip
import io
import zipfile
from datetime import date, datetime, time
from decimal import Decimal

import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fairwatt.errors import InputError
from fairwatt.files import instant_text, write_csv
from fairwatt.files.options import Surroundings
from tests.files.helpers import at, read, reasons, run_of, series, workbook

PLAIN = "member,period_start,energy_kwh\nSøren,2024-01-20T10:00Z,1234.5\n007,2024-01-20T10:30Z,0.25\n"
EXPECTED = [("Søren", at("2024-01-20T10:00"), 1234.5), ("007", at("2024-01-20T10:30"), 0.25)]
HEADER, FIRST, SECOND = PLAIN.splitlines()
GERMAN = PLAIN.replace(",", ";").replace(".", ",")


def zipped(text):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("readings.csv", text)
    return data.getvalue()


SAVED = {
    **{name: PLAIN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")},
    "windows line ends": PLAIN.replace("\n", "\r\n"),
    "old mac line ends": PLAIN.replace("\n", "\r"),
    "tabs": PLAIN.replace(",", "\t"),
    "decimal commas": GERMAN,
    "thousands points": GERMAN.replace("1234", "1.234"),
    "thousands spaces": GERMAN.replace("1234", "1\u00a0234"),
    "thousands commas": PLAIN.replace("1234.5", '"1,234.5"'),
    "quoted decimal commas": PLAIN.replace("1234.5", '"1234,5"').replace("0.25", '"0,25"'),
    "exponent": PLAIN.replace("1234.5", "1.2345E+03"),
    "units in cells": PLAIN.replace("1234.5", "1234.5 kWh"),
    "separator line": "sep=;\n" + GERMAN,
    "all quoted and spaced": "\n".join('"' + line.replace(",", '" , "') + '"' for line in PLAIN.splitlines()),
    "header in words": PLAIN.replace(HEADER, " MEMBER , Period Start,Energy (kWh)"),
    "header in camel case": PLAIN.replace(HEADER, "memberId,periodStart,energyKWh"),
    "row of units": PLAIN.replace(HEADER, "member,period_start,energy\n,,kWh"),
    "row of dashes": PLAIN.replace(HEADER, f"{HEADER}\n,,-"),
    "titles": "Meter readings, January\nExported,2024-02-01\n\n" + PLAIN,
    "blank rows": f"\n{HEADER}\n\n{FIRST}\n,,\n   \n{SECOND}\n\n",
    "column order": "\n".join(",".join(line.split(",")[::-1]) for line in PLAIN.splitlines()),
    "extra column": f'{HEADER},note\n{FIRST},"two\nlines"\n{SECOND},5" pipe\n',
    "extra time": f"{HEADER},timestamp\n{FIRST},2024-03-01T09:00Z\n{SECOND},2024-03-01T09:00Z\n".replace("0Z,", "0,"),
    "unsorted and repeated": f"{HEADER}\n{SECOND}\n{FIRST}\n{SECOND}\n",
    "two files joined": f"\ufeff{HEADER}\n{FIRST}\n\ufeff{HEADER}\n{SECOND}\n",
    "total": PLAIN + "Total,,1234.75\n",
    "guarded id": PLAIN.replace("007", '="007"'),
    "zip": zipped(PLAIN),
    "gzip": gzip.compress(PLAIN.encode()),
    "workbook": workbook(
        Notes=[["Read me", "first"]],
        Data=[
            ["January"],
            [],
            [None, "Member", "Period start", "Energy kWh"],
            [None, "Søren", datetime.fromisoformat("2024-01-20T10:00"), 1234.5],
            [None, "007", "20 Jan 2024 10:30", "0,25"],
        ],
    ),
    "workbook with date and time": workbook(
        Data=[
            ["member", "date", "time", "kWh"],
            ["Søren", date(2024, 1, 20), time(10), 1234.5],
            ["007", date(2024, 1, 20), time(10, 30), 0.25],
        ]
    ),
}


@pytest.mark.parametrize("way", SAVED)
def test_a_file_reads_the_same_however_it_was_saved(way):
    table = read("readings", SAVED[way] if isinstance(SAVED[way], bytes) else SAVED[way].encode())
    assert table.rows.select("member", "period_start", "energy_kwh").rows() == EXPECTED
    assert table.rejected.is_empty()


def test_lines_are_those_of_the_users_file():
    lines = ["", "Title", "", f"{HEADER},note", f'{FIRST},"a', 'b"', "", "007,2024-01-20T10:30Z,much,"]
    table = read("readings", lines)
    assert table.rows["line"].to_list() == [5]
    assert "'much' is not a finite number" in reasons(table)[8]
    assert read("readings", ["", "Title", HEADER, "", FIRST]).rows["line"].to_list() == [5]
    assert read("readings", SAVED["workbook"]).rows["line"].to_list() == [4, 5]


def test_the_code_page_is_that_of_the_cooperatives_country():
    data = PLAIN.replace("Søren", "Łódź").encode("cp1250")
    assert read("readings", data, zone="Europe/Warsaw").rows["member"][0] == "Łódź"


def test_text_in_another_alphabet_is_not_guessed_at():
    data = PLAIN.replace("Søren", "Вятър").encode("cp1251")
    with pytest.raises(InputError, match=r"line 2.*UTF-8.*--encoding"):
        read("readings", data)
    assert read("readings", data, encoding="cp1251").rows["member"][0] == "Вятър"


def test_a_number_split_at_its_comma_is_rejected_not_cut_short():
    table = read("readings", [HEADER, "a,2024-01-20T10:00Z,12,5", SECOND])
    assert "more cells than the header" in reasons(table)[2]
    assert table.rows["member"].to_list() == ["007"]


def test_an_unclosed_quote_does_not_swallow_rows():
    with pytest.raises(InputError, match="line 2: a quotation mark"):
        read("members", ["member,capacity_kw,name", 'a,1,"Bob', 'b,2,"Ann', "c,3,Cy"])


def test_a_mark_that_could_be_for_thousands_is_asked_about():
    lines = ["member;period_start;energy_kwh", "a;2024-01-20T10:00Z;1.234", "a;2024-01-20T10:30Z;987"]
    with pytest.raises(InputError, match=r"line 2: '1\.234'.*--decimal"):
        read("readings", lines)
    assert series(read("readings", lines, decimal="comma")) == run_of("2024-01-20T10:00", 30, [1234, 987])
    small = Surroundings(capacity_kw=10)
    assert read("readings", lines[:2], surroundings=small).rows["energy_kwh"].to_list() == [1.234]


@pytest.mark.parametrize("cell", ["\u22123.5", "(3.5)", "3.5-", "-£3.5", "'-3.5"])
def test_a_negative_price_may_be_written_as_accountants_do(cell):
    table = read("prices", ["period_start,day_ahead_per_mwh", f"2024-01-20T10:00Z,{cell}"])
    assert table.rows["day_ahead_per_mwh"].to_list() == [-3.5]


def test_a_file_with_both_marks_loses_only_the_numbers_in_doubt():
    table = read("readings", [HEADER, FIRST, 'b,2024-01-20T10:00Z,"1,5"', "c,2024-01-20T10:00Z,1.500"])
    assert table.rows["energy_kwh"].to_list() == [1234.5, 1.5]
    assert "'1.500' is unclear" in reasons(table)[4]


def test_any_column_can_be_given_a_meaning():
    lines = ["Where,Slot,Made (kWh),Used (kWh)", "a,2024-01-20T10:30Z,1,2"]
    table = read("readings", lines, columns=("member=Where", "end=Slot", "energy=Made"))
    assert table.rows.row(0)[1:4] == ("a", at("2024-01-20T10:00"), 1)


def test_a_cell_in_another_unit_than_its_column_is_rejected():
    assert list(reasons(read("readings", [HEADER, "a,2024-01-20T10:00Z,2 MWh", SECOND]))) == [2]


def test_a_misspelt_column_is_not_passed_over():
    with pytest.raises(InputError, match="did you mean 'received_at'"):
        read("readings", [f"{HEADER},recieved_at", f"{FIRST},2024-03-01T00:00Z"])


def test_two_sheets_of_data_are_asked_about():
    rows = [line.split(",") for line in PLAIN.splitlines()]
    with pytest.raises(InputError, match=r"'One', 'Two'.*--sheet"):
        read("readings", workbook(One=rows, Two=rows[:2]))
    assert len(read("readings", workbook(One=rows, Two=rows[:2]), sheet="two").rows) == 1


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"", "empty"),
        (b"just some words\n", "no header"),
        (b'{"records": []}', "JSON"),
        (b"PK\x03\x04broken", "damaged"),
        (b"\xd0\xcf\x11\xe0" + bytes(600), "save it as xlsx"),
        (b"member,energy_kwh\na,1\n", "no column gives the time"),
        (b"member,period_start\na,2024-01-01T00:00Z\n", "no column holds the readings"),
        (b"member,period_start,forecast_kwh\na,2024-01-01T00:00Z,1\n", "no column holds the readings"),
        (b"period_start,energy_kwh\n2024-01-01T00:00Z,1\n", "whose readings"),
        (b"member,member,period_start,kWh\na,b,2024-01-01T00:00Z,1\n", "both titled 'member'"),
        (b"member,period_start,Cumulative kWh\na,2024-01-01T00:00Z,1\n", "running total"),
        (b"member,period_start,energy_kwh\na,soon,1\n", "line 2: 'soon'"),
    ],
)
def test_a_file_that_cannot_be_understood_says_why(data, message):
    with pytest.raises(InputError, match=f"^readings.csv.*{message}"):
        read("readings", data)


@pytest.mark.parametrize(
    ("kind", "header"),
    [
        ("members", "member,capacity_kw,joined"),
        ("forecasts", "member,period_start,forecast_kwh,q10_kwh,issued_at"),
        ("readings", "member,period_start,energy_kwh,quality"),
        ("readings", "period_start,a_kwh,b_kwh"),
        ("prices", "period_start,day_ahead_per_mwh"),
        ("offers", "period_start,offer_kwh"),
        ("storage", "member,capacity_kwh,charge_kw,discharge_kw"),
    ],
)
def test_a_header_alone_is_an_empty_table(kind, header):
    assert read(kind, [header]).rows.is_empty()


@settings(max_examples=150)
@given(
    st.lists(
        st.tuples(st.integers(0, len(PLAIN)), st.sampled_from(list('",;\n\t-:.0 9TZ\0é#')) | st.just("")), max_size=6
    )
)
def test_a_damaged_file_is_read_or_refused_but_never_crashes(edits):
    text = PLAIN
    for place, character in edits:
        text = text[:place] + character + text[place + 1 :]
    try:
        rows = read("readings", text.encode()).rows
    except InputError:
        return
    assert rows["energy_kwh"].is_finite().all()
    assert (rows["period_start"] % 1800 == 0).all()


def test_written_text_is_never_a_formula_and_reads_back_unchanged():
    ids = ["=1+1", "+44", "-x", "@me", "'=quoted", "o'clock", 'a,"b"', "#1"]
    frame = pl.DataFrame({"member": ids, "period_start": at("2024-01-20T10:00"), "energy_kwh": -1.5})
    data = io.BytesIO()
    write_csv(frame.with_columns(instant_text(pl.col("period_start"))), data)
    assert data.getvalue().splitlines()[1] == b"'=1+1,2024-01-20T10:00Z,-1.5"
    assert not any(line.startswith(tuple("=+-@")) for line in data.getvalue().decode().splitlines())
    assert read("readings", data.getvalue()).rows["member"].to_list() == ids


def test_categories_are_guarded_and_amounts_are_not():
    data = io.BytesIO()
    frame = pl.DataFrame({"member": pl.Series(["=a"], dtype=pl.Categorical), "amount": [Decimal("-0.07")]})
    write_csv(frame, data, header=False)
    assert data.getvalue() == b"'=a,-0.07\n"

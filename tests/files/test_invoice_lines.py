from datetime import date

import pytest

from fairwatt.errors import InputError
from fairwatt.files import ReadOptions
from fairwatt.files.trader import read_invoice_lines
from fairwatt.settings import Settings

BERLIN = Settings(timezone="Europe/Berlin", period_minutes=60)
HEAD = "day,energy_kwh,amount\n"


def read(text, **options):
    return read_invoice_lines(text.encode(), name="invoice.csv", settings=BERLIN, options=ReadOptions(**options))


def by_day(text, **options):
    sums = {}
    for line in read(text, **options).lines:
        wh, micros = sums.get(line.day, (0, 0))
        sums[line.day] = (wh + (line.energy_wh or 0), micros + line.amount_micros)
    return sums


@pytest.mark.parametrize(
    "text",
    [
        HEAD + "2024-01-30,1500,75.5\n2024-01-31,2000,-10\n",
        "Date,Volume (MWh),Price (EUR/MWh),Net,VAT,Gross\n"
        "30/01/2024,1.5,50.33,€75.50,15.1,90.6\n31/01/2024,2,-5,(10.00),-2,-12",
        "Abrechnung\n\nDatum;Menge [kWh];Betrag [EUR]\n"
        "30.01.2024;1.500,0;75,50\n31.01.2024;2.000,0;-10,00\nSumme;3.500,0;65,50",
        "period_start,energy_kwh,amount\n2024-01-29T23:00Z,1000,70\n2024-01-30T22:00Z,500,5.5\n2024-01-30T23:00Z,2000,-10",
        "period_end,energy_kwh,amount\n2024-01-31 00:00,1500,75.5\n2024-01-31 01:00,2000,-10",
        "Settlement date,Period,Metered kWh,Sold kWh,Day-ahead EUR,Imbalance EUR,Total EUR\n"
        "2024-01-30,48,1500,1400,70,5.5,75.5\n2024-01-31,1,2000,2000,-10,0,-10",
        "Date,Item,Quantity,Unit,Amount\n2024-01-30,Day-ahead,1.6,MWh,80\n2024-01-30,Imbalance,-0.1,MWh,-4.5\n"
        "2024-01-30,Daily total,1.5,MWh,75.5\n2024-01-31,Day-ahead,2,MWh,-10",
        "day,energy_kwh,price (ct/kWh)\n2024-01-30,1000,5.05\n2024-01-30,500,5\n2024-01-31,2000,-0.5",
    ],
    ids=["plain", "with VAT", "German", "UTC", "ends", "parts and their sum", "a line an item", "prices alone"],
)
def test_every_layout_gives_the_same_days(text):
    assert by_day(text) == {date(2024, 1, 30): (1_500_000, 75_500_000), date(2024, 1, 31): (2_000_000, -10_000_000)}


def test_a_fee_is_no_energy_and_totals_and_vat_are_left_out():
    text = "Date,Description,MWh,Amount\n2024-01-30,Energy,2,100\n2024-01-30,Service fee,2,-3\n,Late payment,,1\n"
    text += ",Net total,2,98\n,VAT 19%,,18.62\n,Total due,,116.62\nThank you\n"
    assert by_day(text) == {date(2024, 1, 30): (2_000_000, 100_000_000), None: (0, -2_000_000)}
    assert read(text).notes[1:] == ["Left out as totals: line 5, 7.", "Left out as VAT: line 6."]


def test_a_label_that_only_mentions_a_fee_or_a_tax_is_energy_and_unused_numbers_are_named():
    text = "date,item,kWh,amount,fee EUR\n2024-01-30,Energy net of fees,1,1,0.1\n2024-01-30,Moms Farm,1,1,0.1\n"
    assert by_day(text) == {date(2024, 1, 30): (2000, 2_000_000)}
    assert read(text).notes[1:] == ["Columns not used: 'fee EUR'."]


def test_a_total_that_the_lines_miss_is_pointed_out():
    notes = read(HEAD + "2024-01-30,1,10\n2024-01-31,1,10\nTotal,3,30\n").notes
    assert notes[-1] == "The lines come to 20.00, but the file's last total is 30.00."


def test_the_hour_that_the_clocks_repeat_counts_twice():
    text = "start,energy_kwh,amount\n" + "2024-10-27 02:00,1,1\n" * 2
    assert by_day(text) == {date(2024, 10, 27): (2000, 2_000_000)}


def test_an_open_order_of_day_and_month_is_asked_for():
    text = HEAD + "01/02/2024,1,1\n"
    with pytest.raises(InputError, match="choose the order of day and month"):
        read(text)
    assert list(by_day(text, date_order="month-first")) == [date(2024, 1, 2)]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (HEAD + "2024-01-30,1,1\n2024-01-31,1,ten\n", "line 3: 'ten' in 'amount' is not a number"),
        (HEAD + "2024-01-30,1,1\n2024-01-31,1,\n", "line 3: the line has no amount"),
        (HEAD + "2024-01-30,1,1\n2024-01-32,1,1\n", "line 3: '2024-01-32' is not a date"),
        (HEAD + "2024-01-30,1,1\n,,1\n", "line 3: the line has no day"),
        ("day,energy_kwh,amount (GBP)\n2024-01-30,1,1\n", "in GBP, but the cooperative's currency is EUR"),
        ("day,energy_kwh,gross amount\n2024-01-30,1,1\n", "no column holds the amount before VAT"),
        ("day,energy_kwh,sold EUR,imbalance EUR\n2024-01-30,1,1,1\n", "could each be the amount"),
        ("day,energy_kwh,fee EUR\n2024-01-30,1,1\n", "no column holds the amount before VAT"),
        ("from,to,kWh,amount\n2024-01-01,2024-01-31,1,1\n", "line 2: the line covers several days"),
        ("day,output (MW),amount\n2024-01-30,1,1\n", "must be energy in kWh or MWh"),
        ("item,energy_kwh,amount (EUR)\nEnergy,1,1\n", "enter the invoice's totals instead"),
    ],
)
def test_a_doubtful_file_is_refused_whole(text, message):
    with pytest.raises(InputError, match=message):
        read(text)

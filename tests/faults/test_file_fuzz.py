"""A damaged file is read, with its bad rows listed, or refused with a message. It never gives a traceback."""

import io
import os
from contextlib import suppress
from zipfile import ZIP_DEFLATED, ZipFile, ZipInfo

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fairwatt.errors import InputError
from fairwatt.files import read_table
from fairwatt.files.sending import events_of
from fairwatt.settings import Settings
from fairwatt.settings.loading import parse_settings
from tests.files.helpers import workbook

TIMES = [f"2024-10-27T0{hour}:{minute}Z" for hour in (0, 1) for minute in ("00", "30")]
LOCAL = ["27/10/2024 00:30", "27/10/2024 01:00", "27/10/2024 01:30", "27/10/2024 01:00"]
FILES = [
    ("members", ["member,capacity_kw,group,name,joined,left", "a,10,wind,Ann,2024-01-01,", "b,5,sun,,,2025-01-01"]),
    ("storage", ["member,capacity_kwh,charge_kw,discharge_kw,min_kwh,charge_efficiency", "a,10,5,5,1,0.9"]),
    ("forecasts", ["member,period_start,forecast_kwh,q10_kwh,q90_kwh,issued_at", *(f"a,{t},2,1,3,{t}" for t in TIMES)]),
    ("readings", ["member,period_start,energy_kwh,quality,received_at", *(f"a,{t},1.5,actual,{t}" for t in TIMES)]),
    ("readings", ["member,time,power_kw", *(f"a,{t},1.5" for t in LOCAL)]),
    ("readings", ["period_start,a,b", *(f"{t},1,2" for t in TIMES)]),
    ("prices", ["period_start,day_ahead_per_mwh,up_per_mwh,down_per_mwh", *(f"{t},50,60,40" for t in TIMES)]),
    ("prices", ["date,period,price", *(f"2024-10-27,{number},50" for number in range(1, 5))]),
    ("offers", ["period_start,offer_kwh", *(f"{t},5" for t in TIMES)]),
]
ODD_CELLS = ["", '"', "\0", "NaN", "inf", "-0", "1e999", "9" * 40, "1,5", "1.2.3", "٣", "x" * 400, "^a.*$", "*", "-1"]
ODD_CELLS += [
    "0000-00-00",
    "9999-12-31T23:59Z",
    "2199-12-31T23:30Z",
    "1970-01-01T00:00Z",
    "31/02/2024 24:00",
    "45000.5",
]
ODD_CELLS += ["2024-10-27T00:00+99:99", "2024-03-31 01:30", "member", "period_start", "q0_kwh", "q100_kwh", "line"]
CELLS = st.sampled_from(ODD_CELLS) | st.text(max_size=6) | st.floats().map(str) | st.integers().map(str)
EXAMPLES = int(os.environ.get("FUZZ_EXAMPLES", "150"))
COOPERATIVE = Settings(timezone="Europe/London")


@st.composite
def damaged(draw, data):
    for _ in range(draw(st.integers(0, 2))):
        at = draw(st.integers(0, 1000)) * len(data) // 1000
        data = data[:at] + draw(st.binary(max_size=3)) + data[at + draw(st.sampled_from([0, 1, 30, 10_000])) :]
    return data


@st.composite
def damaged_workbook(draw, data):
    """The part that holds the time of saving is left out, so that a seed always gives the same bytes."""
    with ZipFile(io.BytesIO(data)) as book, ZipFile(copy := io.BytesIO(), "w") as copied:
        names = [name for name in book.namelist() if name != "docProps/core.xml"]
        victim = draw(st.sampled_from([None, "xl/worksheets/sheet1.xml", *names]))
        for name in names:
            part = draw(damaged(book.read(name))) if name == victim else book.read(name)
            copied.writestr(ZipInfo(name), part, ZIP_DEFLATED)
    return copy.getvalue() if victim else draw(damaged(copy.getvalue()))


@st.composite
def files(draw, saved_as):
    kind, lines = draw(st.sampled_from(FILES))
    rows = [line.split(",") for line in lines]
    for _ in range(draw(st.integers(0, 3))):
        column, cell = draw(st.integers(0, len(rows[0]) - 1)), draw(CELLS)
        for row in draw(st.sampled_from([rows[1:], *([row] for row in rows)])):
            row[column] = cell
    if saved_as == "xlsx":
        return kind, draw(damaged_workbook(workbook(sheet=rows)))
    text = "\n".join(map(draw(st.sampled_from(",;\t")).join, rows))
    return kind, draw(damaged(text.encode(draw(st.sampled_from(["utf-8", "utf-8", "utf-16", "cp1252"])), "replace")))


@pytest.mark.parametrize("saved_as", ["csv", "xlsx"])
@settings(max_examples=EXAMPLES)
@given(data=st.data())
def test_a_damaged_file_is_refused_or_gives_rows_that_can_be_sent(saved_as, data):
    kind, content = data.draw(files(saved_as))
    try:
        table = read_table(kind, content, name=f"{kind}.{saved_as}", settings=COOPERATIVE)
    except InputError as error:
        assert f"{kind}.{saved_as}" in str(error)
        return
    assert table.rejected["reason"].null_count() == 0
    if kind not in ("members", "storage"):
        sent = events_of(kind, table.rows, source=table.name)
        assert sum(len(event.senders()) for event in sent) == len(table.rows)


@settings(max_examples=EXAMPLES)
@given(key=st.sampled_from(["timezone", "currency", "gate.day_ahead_at", "history.days", "bidding.band"]), cell=CELLS)
def test_damaged_settings_are_refused_or_usable(key, cell):
    for text in (f"{key} = {cell}", f'{key} = "{cell}"', f"{key} = [{cell}]", f"{cell} = 1"):
        with suppress(InputError):
            assert parse_settings(text, name="cooperative.toml").fingerprint()

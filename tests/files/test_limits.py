import gzip
import io
import tracemalloc
import zipfile

import pytest
import xlsxwriter

from fairwatt.errors import InputError
from fairwatt.files import limits, read_table
from fairwatt.settings import Settings
from tests.files.helpers import read, workbook

ROWS = [["member", "capacity_kw"], ["a", 1]]


def test_a_file_past_the_size_limit_is_refused_unread(tmp_path):
    path = tmp_path / "members.csv"
    with path.open("wb") as file:
        file.truncate(limits.MAX_BYTES + 1)
    with pytest.raises(InputError, match="at most 2,000,000,000 bytes"):
        read_table("members", path, name=path.name, settings=Settings())


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"member,capacity_kw" + b",x" * 10_000, "10,000 columns"),
        (b"member,capacity_kw\n" + b"x" * 1_000_001, "bytes in a line"),
        (b"member,capacity_kw" + b",x" * 9_000 + b"\na,1" * 60_000, "cells"),
    ],
    ids=["columns", "line", "cells"],
)
def test_a_table_past_a_limit_is_refused(data, message):
    with pytest.raises(InputError, match=message):
        read("members", data)


def test_too_many_rows_are_refused(monkeypatch):
    monkeypatch.setattr(limits, "MAX_ROWS", 2)
    with pytest.raises(InputError, match="at most 2 rows"):
        read("members", ["member,capacity_kw", "a,1", "b,1", "c,1"])


def padded_workbook(*, stated_bytes):
    data = io.BytesIO(workbook(Data=ROWS))
    with zipfile.ZipFile(data, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/worksheets/sheet2.xml", b" " * 1_000_000)
        archive.infolist()[-1].file_size = stated_bytes
    return data.getvalue()


def test_a_workbook_that_unpacks_to_gigabytes_is_refused():
    with pytest.raises(InputError, match="bytes when unpacked"):
        read("members", padded_workbook(stated_bytes=3_000_000_000))


def test_a_workbook_that_understates_its_size_is_refused():
    with pytest.raises(InputError, match="damaged"):
        read("members", padded_workbook(stated_bytes=10))


def test_a_long_text_counts_once_for_each_cell_that_shows_it(monkeypatch):
    monkeypatch.setattr(limits, "MAX_UNPACKED_BYTES", 1_000_000)
    rows = [["member", "capacity_kw", "note"], *([f"m{number}", 1, "x" * 30_000] for number in range(40))]
    assert len(read("members", workbook(Data=rows[:30])).rows) == 29
    with pytest.raises(InputError, match="bytes when unpacked"):
        read("members", workbook(Data=rows))


def test_a_gzip_file_is_unpacked_no_further_than_the_limit(monkeypatch):
    monkeypatch.setattr(limits, "MAX_UNPACKED_BYTES", 1000)
    with pytest.raises(InputError, match="bytes when unpacked"):
        read("members", gzip.compress(b"\n" * 100_000))


def test_one_cell_in_the_far_corner_of_a_sheet_does_not_exhaust_memory():
    data = io.BytesIO()
    with xlsxwriter.Workbook(data) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ROWS[0])
        sheet.write("XFD1048576", 1)
    with pytest.raises(InputError, match="cells in a workbook"):
        read("members", data.getvalue())


def zipped(data):
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w", zipfile.ZIP_DEFLATED) as file:
        file.writestr("readings.csv", data)
    return archive.getvalue()


@pytest.mark.parametrize("pack", [gzip.compress, zipped])
def test_an_upload_is_refused_before_it_is_unpacked_whole(pack):
    data = pack(b"member,period_start,energy_kwh\n" + b"a,2025-06-20T10:00Z,1\n" * 350_000)
    tracemalloc.start()
    with pytest.raises(InputError, match="at most 20,000 rows"):
        read("readings", data, max_rows=20_000)
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak_bytes < 4_000_000  # Half of the file.


@pytest.mark.parametrize(
    "lines",
    [
        ["member,period_start,energy_kwh", *(f"{member},2025-06-20T10:00Z,1" for member in "abcd")],
        ["period_start,a,b", "2025-06-20T10:00Z,1,1", "2025-06-20T10:30Z,1,1"],
        ["member,date,00:00 (kWh),00:30 (kWh)", "a,2025-06-20,1,1", "b,2025-06-20,1,1"],
        workbook(Data=[["member", "period_start", "energy_kwh"], *([m, "2025-06-20T10:00Z", 1] for m in "abcd")]),
    ],
    ids=["long", "a column a member", "a row a day", "workbook"],
)
def test_an_uploads_limit_counts_values_in_any_layout(lines):
    assert len(read("readings", lines, max_rows=4).rows) == 4
    with pytest.raises(InputError, match="at most 3 rows"):
        read("readings", lines, max_rows=3)


def test_cells_that_state_no_place_are_counted_too():
    cell = b"<c><v>1</v></c>"
    data = io.BytesIO(workbook(Data=ROWS))
    with zipfile.ZipFile(data, "a") as archive:
        rows = b"<row>" + cell * 5000 + b'</row><row r="900000">' + cell + b"</row>"
        archive.writestr("xl/worksheets/sheet2.xml", b"<sheetData>" + rows + b"</sheetData>")
    with pytest.raises(InputError, match="cells in a workbook"):
        read("members", data.getvalue())

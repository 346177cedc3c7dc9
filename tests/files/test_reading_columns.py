"""A new optional field of a reading takes one line in the event and one among the file's columns.

The tests add such lines to a copy of the library, and use that copy in a process of its own.
"""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import fairwatt
from fairwatt.events.inputs import OPTIONAL_READING_FIELDS
from fairwatt.files.reading_columns import READING_COLUMNS

FIELDS = """
    colour: Literal["red", "green"] | None = None
    checked: bool = False
    spilt_kwh: Number | None = None
"""
COLUMNS = """
    ReadingColumn("colour", titles="colou?r", holds="word", words=("red", "green")),
    ReadingColumn("checked", titles="checked", holds="flag"),
    ReadingColumn("spilt_kwh", titles="spilt", holds="energy"),
"""
QUARTER_HOURS = """member,period_start,energy_kwh,Color,checked,spilt_kwh,received_at
a,2024-06-01T00:00Z,1,GREEN,no,0.5,2024-06-01T02:00Z
a,2024-06-01T00:15Z,2,red,yes,0.25,2024-06-01T02:00Z
a,2024-06-01T00:15Z,4,green,no,1,2024-06-02T02:00Z
b,2024-06-01T00:00Z,5,,,,2024-06-01T03:00Z
b,2024-06-01T00:15Z,6,,,,2024-06-01T03:00Z
c,2024-06-01T00:00Z,7,blue,,,2024-06-01T03:00Z
"""
TWO_METERS = """period_start,east_kwh,west_kwh,colour
2024-06-01T00:00Z,1,2,green
2024-06-01T00:30Z,3,4,
"""
SCRIPT = """
import json
from pathlib import Path
from fairwatt.events.inputs import ReadingSent
from fairwatt.files import ReadOptions, read_table
from fairwatt.files.sending import events_of
from fairwatt.rules.periods import Calendar
from fairwatt.settings import Settings
from fairwatt_app.operations.pilot.export.series import Meters, Series
from fairwatt_app.replay.importing.run import import_files
from fairwatt_services.back_office.api.rows import parse

settings = Settings(period_minutes=30)
def read(name, **options):
    return read_table("readings", Path(name), name=name, settings=settings, options=ReadOptions(**options))
def sent(table):
    return [event.model_dump() for event in events_of("readings", table.rows, source="")]

list(import_files("readings", [Path("quarters.csv")], Path("imported.csv"), settings, ReadOptions(importing=True)))
one = ReadingSent(member="a", period_start="2024-06-01T00:00Z", energy_kwh=1, colour="red")
series = Series(Calendar.of(settings))
Meters(series)(one)
series.frame("readings", [one.period_start]).write_csv("exported.csv")
print(json.dumps({
    "file": sent(read("quarters.csv")),
    "rejected": read("quarters.csv").rejected.select("line", "reason").rows(),
    "added": sent(read("meters.csv", member="a", columns=("east", "west"))),
    "imported": sent(read("imported.csv")),
    "exported": sent(read("exported.csv")),
    "single": [one.as_columns().model_dump()],
    "api": [event.model_dump() for event in parse("readings", one.model_dump_json().encode(), member=None).inputs],
}))
"""


def insert(path, lines, *, after):
    text = path.read_text(encoding="utf-8")
    assert text.count(after) == 1
    path.write_text(text.replace(after, after + lines.rstrip("\n")), encoding="utf-8")


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    folder = tmp_path_factory.mktemp("extended")
    library = shutil.copytree(Path(fairwatt.__file__).parent, folder / "fairwatt")
    insert(library / "events/inputs.py", FIELDS, after="    estimated: bool = False")
    insert(library / "files/reading_columns.py", COLUMNS, after="READING_COLUMNS = (")
    (folder / "quarters.csv").write_text(QUARTER_HOURS)
    (folder / "meters.csv").write_text(TWO_METERS)
    environment = {**os.environ, "PYTHONPATH": str(folder)}
    done = subprocess.run([sys.executable, "-c", SCRIPT], cwd=folder, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def columns(events, *names):
    return [[event[name] for name in names] for event in events]


def test_every_optional_field_of_a_reading_has_a_column():
    assert {column.name for column in READING_COLUMNS} == set(OPTIONAL_READING_FIELDS)


@pytest.mark.parametrize("route", ["file", "imported"])
def test_new_columns_are_combined_into_periods_and_follow_a_correction(results, route):
    assert columns(results[route], "members", "energy_kwh", "colour", "checked", "spilt_kwh") == [
        [["a", "b", "a"], [3, 11, 5], ["red", None, "green"], [True, False, False], [0.75, None, 1.5]]
    ]


def test_an_unknown_word_rejects_its_row_alone(results):
    assert results["rejected"] == [[7, "Color: 'blue' is none of 'red', 'green'"]]


def test_meters_that_are_added_up_keep_their_word(results):
    assert columns(results["added"], "energy_kwh", "colour") == [[[3], ["green"]], [[7], [None]]]


@pytest.mark.parametrize("route", ["single", "api", "exported"])
def test_a_single_reading_keeps_its_new_field(results, route):
    assert columns(results[route], "members", "colour", "spilt_kwh") == [[["a"], ["red"], None]]

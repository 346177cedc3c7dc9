"""A file that is read in pieces gives what it gives when it is read at once."""

import random
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest
from polars.testing import assert_frame_equal

from fairwatt.errors import InputError
from fairwatt.files import ReadOptions, limits, read_table
from fairwatt.files.options import Surroundings
from fairwatt.files.pieces.reading import PieceReader
from fairwatt.files.pieces.stored import StoredTable
from fairwatt.files.values.plants import plants_of
from fairwatt.settings import Settings
from tests.files.helpers import at, read

LONDON = ZoneInfo("Europe/London")
SETTINGS = Settings(timezone="Europe/London", period_minutes=30)
MEMBERS = "abcdef"
PLANTS = plants_of(
    read("members", ["member,capacity_kw,meter_id", *(f"{name},100,00{ord(name)}" for name in MEMBERS)]),
)
HEADER = "member,period_start,energy_kwh"


def rows(minutes=30, first="2024-10-25T23:00", days=3, members=MEMBERS):
    """Each member's readings, over the autumn clock change."""
    chance, start = random.Random(1), datetime.fromisoformat(first).replace(tzinfo=UTC)
    times = [start + timedelta(minutes=minutes * count) for count in range(days * 1440 // minutes)]
    return [(member, time, chance.randrange(10, 200) / 10) for time in times for member in members]


def utc(time):
    return f"{time:%Y-%m-%dT%H:%MZ}"


def local(time, form="%Y-%m-%d %H:%M"):
    return time.astimezone(LONDON).strftime(form)


def plain(some=None, **changes):
    """`changes` give a member's value from its usual one and the row's place."""
    return [
        HEADER,
        *(
            f"{member},{utc(time)},{changes[member](kwh, place) if member in changes else kwh}"
            for place, (member, time, kwh) in enumerate(some or rows())
        ),
    ]


def numbered(time):
    midnight = time.astimezone(LONDON).replace(hour=0, minute=0, fold=0).astimezone(UTC)
    return f"{local(time, '%Y-%m-%d')},{(time - midnight) // timedelta(minutes=30) + 1}"


def hourly_but(member):
    return [row for row in rows() if row[0] == member or not row[1].minute]


IN_PIECES = {
    "plain": plain(),
    "titles, blank lines and comments": ["Export", "", *plain()[:400], "", "# joined", *plain()[:1], *plain()[400:]],
    "quoted": [",".join(f'"{cell}"' for cell in line.split(",")) for line in plain()],
    "bad rows": [*plain(), "a,never,1", ",2024-10-26T00:00Z,1", "b,2024-11-02T00:00Z,x", "c,2024-11-02T00:00Z,1,5"],
    "repeats": [*plain(), *plain(a=lambda kwh, _: kwh + 1)[1:90]],
    "one member named in two ways": [*plain(), "'a,2024-10-26T00:00Z,3", " b ,2024-10-26T00:30Z,3"],
    "meters": [*plain(), "97,2024-10-26T00:00Z,3", "00 98,2024-10-26T00:30Z,3", "77,2024-10-26T00:30Z,3"],
    "local times": [HEADER, *(f"{member},{local(time)},{kwh}" for member, time, kwh in rows())],
    "ends in local time": [
        "member,period_end,energy_kwh",
        *(f"{member},{local(time)},{kwh}" for member, time, kwh in rows()),
    ],
    "untitled ends shown by one row": [
        "member,time,energy_kwh",
        *plain()[1:],
        "f,2024-11-02 24:00,1",
    ],
    "quarter-hours with decimal commas": [
        "member;period_start;energy_kwh",
        *(f"{m};{local(time, '%d.%m.%Y %H:%M')};{str(kwh).replace('.', ',')}" for m, time, kwh in rows(15)),
    ],
    "a decimal mark that one row shows": [
        "member\tperiod_start\tenergy_kwh",
        *(f"{member}\t{utc(time)}\t{kwh:.3f}".replace(".", ",") for member, time, kwh in rows()),
        "f\t2024-11-02T00:00Z\t1,5",
    ],
    "both decimal marks": [
        "member;period_start;energy_kwh",
        *(f"{m};{utc(time)};{kwh:.{3 if m == 'a' else 1}f}".replace(".", ",."[m > "b"]) for m, time, kwh in rows()),
    ],
    "a date order that one row shows": [
        HEADER,
        *(f"{member},{local(time, '%m/%d/%Y %H:%M')},{kwh}" for member, time, kwh in rows(first="2024-03-01", days=2)),
        "f,03/13/2024 00:00,1",
    ],
    "numbered periods": [
        "member,date,period,energy_kwh",
        *(f"{member},{numbered(time)},{kwh}" for member, time, kwh in rows()),
    ],
    "hourly rows beside half-hourly ones": plain(hourly_but("c")),
    "quarter-hours with gaps": plain([row for place, row in enumerate(rows(15)) if place % 97]),
    "statuses that one row shows to be qualities": [
        f"{HEADER},status",
        *(f"{line},{'zz' if line[0] == 'a' else 'e'}" for line in plain()[1:]),
        "f,2024-11-02T00:00Z,1,estimated",
    ],
    "corrections and a device": [
        f"{HEADER},received_at,stored_kwh",
        *(f"{line},," for line in plain()[1:]),
        "a,2024-10-26T00:00Z,3,2024-11-01T00:00Z,",
        "b,2024-10-26T00:00Z,-3,,20",
    ],
    "two members too small": plain(b=lambda kwh, _: kwh / 1000, e=lambda kwh, _: kwh / 1000),
    "everyone too small": plain(**dict.fromkeys(MEMBERS, lambda kwh, _: kwh / 1000)),
    "two members too large": plain(c=lambda kwh, _: kwh * 1000, f=lambda kwh, _: kwh * 1000),
    "a turned sign": plain(d=lambda kwh, _: -kwh),
    "two running totals": plain(b=lambda kwh, place: 9 * place + kwh, e=lambda kwh, place: 9 * place + kwh),
    "a warning of a running total, and another": plain(b=lambda _, place: place / 50, e=lambda kwh, _: kwh / 1000),
}
AT_ONCE = {
    "a column a member": ["period_start,a,b", *(f"{utc(time)},{kwh},{kwh}" for _, time, kwh in rows(days=9)[::6])],
    "a row of totals": [*plain(), "Total,,123"],
    "consumption beside generation": [
        f"{HEADER},direction",
        *(f"{line},export" for line in plain()[1:]),
        "a,2024-10-26T00:00Z,3,import",
    ],
    "a cell of two lines": [*plain(), '"a', 'b",2024-10-26T00:00Z,3'],
    "a value in the hour that spring skips": [*plain(), "a,2024-03-31 01:30,3"],
    "a filler in that hour": [*plain(), "a,2024-03-31 01:30,0"],
    "two date orders": [*plain(), "a,13/01/2024 00:00,3", "f,01/13/2024 00:00,3"],
    "hourly power": ["member,period_start,power_kw", *plain(rows(60))[1:]],
}


@pytest.fixture(autouse=True)
def small_pieces(monkeypatch):
    monkeypatch.setattr(limits, "PIECE_BYTES", 5000)


def outcome(reader, path, kind="readings", **choices):
    options = ReadOptions(surroundings=Surroundings(frozenset(MEMBERS), 600, plants=PLANTS), **choices)
    try:
        return reader(kind, path, name=path.name, settings=SETTINGS, options=options)
    except InputError as error:
        return str(error)


def compare(folder, data, **choices):
    """Returns what the reader of pieces made of the file, and what it said."""
    path, notices = folder / "rows.csv", []
    path.write_bytes(data if isinstance(data, bytes) else "\n".join(data).encode())
    expected, found = (outcome(reader, path, **choices) for reader in (read_table, PieceReader(folder, notices.append)))
    if isinstance(expected, str):
        assert found == expected
    else:
        assert_frame_equal(found.rows, expected.rows, check_exact=True)
        assert_frame_equal(found.rejected, expected.rejected)
        assert found.warnings == expected.warnings
    return found, notices


@pytest.mark.parametrize("case", IN_PIECES)
def test_pieces_give_the_rows_rejections_warnings_and_refusals_of_the_whole_file(case, tmp_path):
    found, notices = compare(tmp_path, IN_PIECES[case])
    assert not notices
    assert isinstance(found, str) or len(list(found.pieces())) > 1


@pytest.mark.parametrize("order", ["by member", "newest first", "shuffled"])
@pytest.mark.parametrize("case", ["local times", "repeats", "two running totals"])
def test_the_order_of_the_rows_counts_as_in_the_whole_file(case, order, tmp_path):
    header, *lines = IN_PIECES[case]
    orders = {
        "by member": sorted(lines, key=lambda line: line[0]),
        "newest first": lines[::-1],
        "shuffled": random.Random(2).sample(lines, len(lines)),
    }
    assert not compare(tmp_path, [header, *orders[order]])[1]


@pytest.mark.parametrize(("encoding", "line_end"), [("utf-8-sig", "\r\n"), ("cp1252", "\r\r\n")])
def test_lines_are_counted_across_pieces_in_any_encoding(encoding, line_end, tmp_path):
    lines = ["Zähler", *plain(), "a,never,1"]
    found, notices = compare(tmp_path, line_end.join(lines).encode(encoding))
    assert not notices and found.rejected["line"].to_list() == [len(lines)]


def test_registers_are_differenced_across_the_whole_file(tmp_path):
    totals = [(member, time, 3 * place) for place, (member, time, _) in enumerate(rows())]
    replaced = {name: lambda kwh, place: kwh if place < 500 else kwh + 1_000_000 for name in "be"}
    found, notices = compare(tmp_path, plain(totals, **replaced), values="register")
    assert not notices and "'b' (and of 1 more) leave out" in found.warnings[0]


def test_the_rows_between_two_times_come_in_order_from_every_piece(tmp_path):
    found, _ = compare(tmp_path, [HEADER.replace("energy", "forecast"), *plain()[1:]], kind="forecasts")
    assert isinstance(found, StoredTable)
    assert found.between(at("2024-10-25T23:30"), at("2024-10-26T00:30"))["line"].to_list() == list(range(8, 20))


@pytest.mark.parametrize("case", AT_ONCE)
def test_a_file_that_pieces_might_misread_is_read_at_once_with_a_notice(case, tmp_path):
    (notice,) = compare(tmp_path, AT_ONCE[case])[1]
    assert "rows.csv is read at once" in notice


@pytest.mark.parametrize("encoding", ["utf-16", "cp1252"])
def test_so_is_one_whose_first_lines_do_not_show_how_to_cut_and_decode_it(encoding, tmp_path):
    assert compare(tmp_path, "\n".join([*plain(), "é,2024-10-26T00:00Z,3"]).encode(encoding))[1]


def test_only_a_file_that_can_be_read_in_pieces_may_pass_the_limit_on_size(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MAX_BYTES", 10_000)
    path, reader = tmp_path / "rows.csv", PieceReader(tmp_path, print)
    path.write_text("\n".join(plain()))
    assert len(outcome(reader, path).rows) == len(rows())
    path.write_text("\n".join(AT_ONCE["a row of totals"]))
    assert "must be read in pieces, and this cannot be, because its rows must first" in outcome(reader, path)

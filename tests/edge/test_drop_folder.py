import sys
from itertools import accumulate

import pytest

from tests.edge.unattended import FIXED_PRICE, OPERATOR
from tests.support.live import HOURS

HEAD = "MPAN,period_start,kWh\n"
READINGS = HEAD + "".join(f"1001,{hour},{30 + n % 3}\n" for n, hour in enumerate(HOURS))
REGISTER = "MPAN,timestamp,kWh\n" + "".join(
    f"1001,{h},{total}\n" for h, total in zip(HOURS, accumulate([7000] + [20, 25] * 12), strict=False)
)


@pytest.fixture
def live(unattended):
    live = unattended(f'{FIXED_PRICE}[notices]\noperators = "{OPERATOR}"\n')
    live.go_to("2025-02-01T07:00Z")
    return live


def wait(live, seconds=30):
    for pause in (0, seconds, 1):
        live.turn(pause)


def taken(live):
    return live.world.query("SELECT name, items FROM submissions ORDER BY log_offset")


def files(live):
    return sorted(str(path.relative_to(live.drop)) for path in live.drop.rglob("*") if path.is_file())


def test_a_file_is_paid_and_put_away_and_never_read_twice(live):
    (live.drop / "day.csv").write_text(READINGS)
    wait(live)
    live.send("operator", "readings", {"member": "mill", "period_start": HOURS[0], "energy_kwh": 1})
    live.restart_edge()
    for name in ("day.csv", "copy.csv"):
        (live.drop / name).write_text(READINGS)
    wait(live)
    assert taken(live) == [("day.csv", 24), ("readings", 1)]
    assert files(live) == ["done/2025-02/copy.csv", "done/2025-02/day-2.csv", "done/2025-02/day.csv"]
    assert live.world.query("SELECT sum(energy_wh) FROM net_postings WHERE member = 'mill'") == [
        ((24 * 31 - 29) * 1000,)
    ]


def test_a_half_written_file_waits(live):
    path, cut = live.drop / "day.csv", READINGS.index("\n", 200) - 1
    (live.drop / "other.csv.part").write_text(READINGS)
    path.write_text(HEAD)
    wait(live, 20)
    path.write_text(READINGS[:cut])
    wait(live, 300)
    assert (taken(live), live.standing("drop folder")) == ([], (True, "1 file arriving"))
    path.write_text(READINGS.strip())
    wait(live, 600)
    assert (taken(live), files(live)) == ([("day.csv", 24)], ["done/2025-02/day.csv", "other.csv.part"])


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux tells that a file is open")
def test_a_file_waits_for_as_long_as_its_writer_has_it_open(live):
    with (live.drop / "day.csv").open("w", buffering=1) as file:
        file.write(READINGS[: READINGS.index("\n", 200) + 1])
        wait(live, 3600)
        assert taken(live) == []
        file.write(READINGS[READINGS.index("\n", 200) + 1 :])
    wait(live)
    assert taken(live) == [("day.csv", 24)]


def test_a_doubtful_file_is_set_aside_and_reported_until_saved_choices_read_it(live, post):
    (live.drop / "totals.csv").write_text(REGISTER)
    wait(live)
    assert (taken(live), files(live)) == ([], ["set-aside/totals.csv", "set-aside/totals.csv.why.txt"])
    assert "choose values=register" in post.to(OPERATOR)[0].get_content()
    live.api("operator").put("/choices/grid", json={"values": "register"}).raise_for_status()
    (live.drop / "grid").mkdir()
    (live.drop / "set-aside/totals.csv").rename(live.drop / "grid/totals.csv")
    wait(live)
    assert taken(live) == [("totals.csv", 23)]
    assert post.subjects(OPERATOR) == ["[Dale] Alert: the file totals.csv", "[Dale] All clear: the file totals.csv"]


@pytest.mark.parametrize(
    ("name", "content", "reason"),
    [
        ("unknown/day.csv", READINGS, "no choices are saved as 'unknown'"),
        ("strangers.csv", READINGS.replace("1001", "77"), "neither a member nor"),
        ("empty.csv", "", "the file is empty"),
        ("line\nbreak.pdf", "%PDF-1.7\n", "not a table"),
        ("tiny.csv", HEAD + "".join(f"1001,{hour},0.0{n + 2}\n" for n, hour in enumerate(HOURS[:8])), "scale=1000"),
    ],
)
def test_a_bad_file_holds_up_no_other(live, name, content, reason):
    (live.drop / name).parent.mkdir(exist_ok=True)
    (live.drop / name).write_text(content)
    (live.drop / "good.csv").write_text(READINGS)
    (live.drop / "link.csv").symlink_to(live.drop.parent / "members.csv")
    wait(live, 600)
    assert taken(live) == [("good.csv", 24)]
    assert [reason in path.read_text() for path in live.drop.glob("set-aside/*.why.txt")] == [True]


def test_a_folder_that_has_gone_is_a_problem(live):
    live.drop.rmdir()
    live.turn()
    assert live.standing("drop folder") == (False, f"{live.drop}: No such file or directory")

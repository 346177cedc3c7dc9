"""The words of other languages that a user adds."""

import pytest

from fairwatt.errors import InputError
from fairwatt.files import read_table
from fairwatt.settings import Settings
from tests.files.helpers import read, run_of, series

WELSH = "member,Amser gorffen,Allforio (kWh),Ansawdd\nm,21 Mehefin 2025 10:30,4,Amcan\n"
WORDS = """
[titles]
"end time" = ["amser gorffen"]
quality = ["ansawdd"]
[quality]
estimated = ["amcan"]
[dates]
june = ["mehefin"]
"""


def read_file(path):
    return read_table("readings", path, name=path.name, settings=Settings())


@pytest.mark.parametrize("is_beside", [True, False])
def test_a_user_adds_words_beside_the_file_or_by_a_variable(tmp_path, monkeypatch, is_beside):
    path, words = tmp_path / "readings.csv", tmp_path / ("words.toml" if is_beside else "ours.toml")
    path.write_text(WELSH)
    words.write_text(WORDS)
    if not is_beside:
        monkeypatch.setenv("FAIRWATT_WORDS", str(words))
    table = read_file(path) if is_beside else read("readings", WELSH.encode(), zone="UTC")
    assert (series(table), table.rows["estimated"][0]) == (run_of("2025-06-21T10:00", 30, [4]), True)
    words.unlink()
    monkeypatch.delenv("FAIRWATT_WORDS", raising=False)
    with pytest.raises(InputError):
        read_file(path)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("[titles", "not valid TOML"),
        ("[colours]", "none of the sections"),
        ('[titles]\nconsumtion = ["x"]', "'consumtion' in .titles. is none of .*consumption"),
        ('[titles]\nexport = "x"', "must be a list"),
        ('[titles]\nexport = ["*"]', "must be a list"),
    ],
)
def test_a_mistake_in_a_file_of_words_is_named(tmp_path, words, message):
    (tmp_path / "readings.csv").write_text(WELSH)
    (tmp_path / "words.toml").write_text(words)
    with pytest.raises(InputError, match=f"words.toml: .*{message}"):
        read_file(tmp_path / "readings.csv")


def test_a_users_word_for_a_total_leaves_that_row_out(tmp_path):
    (tmp_path / "readings.csv").write_text("member,period_start,energy_kwh\nm,2025-06-21T10:00Z,4\nCyfanswm,,4\n")
    (tmp_path / "words.toml").write_text('[titles]\ntotal = ["cyfanswm"]')
    assert read_file(tmp_path / "readings.csv").warnings == ("line 3 is a total, and is left out",)

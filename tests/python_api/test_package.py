"""What `import fairwatt` offers and loads, and the example that uses it."""

import re
import subprocess
import sys
from decimal import Decimal
from pathlib import Path

import pytest

import fairwatt

EXAMPLE = Path(__file__).parents[2] / "examples" / "analyse_in_python.py"
HEAVY = {"polars", "numpy", "duckdb", "pydantic", "rich", "fairwatt_app"}


def run_python(*arguments, cwd):
    return subprocess.run(
        [sys.executable, "-X", "utf8", *arguments], cwd=cwd, capture_output=True, encoding="utf-8", check=True
    ).stdout


def test_the_four_functions_are_listed_and_other_names_are_not_invented():
    assert {"replay", "compare", "audit", "simulate"} <= set(fairwatt.__all__) <= set(dir(fairwatt))
    assert all(callable(getattr(fairwatt, name)) for name in fairwatt.__all__)
    assert not hasattr(fairwatt, "settle")


@pytest.mark.parametrize(
    "code",
    [
        "import fairwatt; dir(fairwatt); fairwatt.errors.InputError",
        "from fairwatt_cli.main import build_app; build_app()(['--help'], standalone_mode=False)",
    ],
)
def test_neither_the_import_nor_the_help_loads_a_heavy_library(code, tmp_path):
    loaded = run_python("-c", f"{code}; import sys; print(*sys.modules)", cwd=tmp_path).splitlines()[-1].split()
    assert "fairwatt" in loaded
    assert not HEAVY & set(loaded)


def test_the_example_runs_and_its_books_balance(tmp_path):
    printed = run_python(EXAMPLE, cwd=tmp_path)
    income, paid, retained = map(Decimal, re.match(r"Income (\S+) = paid (\S+) \+ retained (\S+)", printed).groups())
    assert income == paid + retained > 0
    assert all(word in printed for word in ("gain_over_alone", "pro_rata", "misreport"))
    assert list(tmp_path.iterdir()) == []

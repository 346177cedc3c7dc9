"""Labels and words: which rows are generation, which prices are day-ahead, and what the hints lead to."""

import re
import shlex

import pytest

from fairwatt.errors import InputError
from tests.files.helpers import download, read, reasons, run_of, series

PRICE = "day_ahead_per_mwh"
TIMES = ("2025-05-21T10:00Z", "2025-05-21T10:30Z")


def labelled(title, values, unit=" (kWh)"):
    rows = (f"{time};{label};{value}" for time in TIMES for label, value in values.items())
    return [f"period_start;{title};Volume{unit}", *rows]


def hinted(kind, lines, **options):
    """The values of the `--column` options in the message with which a file stops."""
    with pytest.raises(InputError) as stop:
        download(kind, lines, **options)
    return tuple(shlex.split(choice)[0] for choice in re.findall(r"--column ('[^']+'|(?!with)\w+)", str(stop.value)))


@pytest.mark.parametrize(
    ("title", "taken", "given"),
    [
        ("Register", "Offtake", "Injection"),
        ("Register", "Afname Dag", "Injectie Dag"),
        ("Register", "Injectie Inductief", "Injectie Actief"),
        ("OBIS", "1-1:1.29.0", "1-1:2.29.0"),
        ("Channel", "A+", "A-"),
        ("Målenavn", "KWH 60 Forbruk", "KWH 60 Produksjon"),
    ],
)
def test_rows_of_generation_are_taken_and_the_others_left_out(title, taken, given):
    table = download("readings", labelled(title, {taken: 1, given: 7}), member="m")
    assert series(table) == run_of("2025-05-21T10:00", 30, [7, 7])
    assert not table.warnings


def test_a_label_may_give_the_unit():
    lines = labelled("Read Type", {"Active Import Interval (kW)": 1, "Active Export Interval (kW)": 6}, unit="")
    assert series(download("readings", lines, member="m")) == run_of("2025-05-21T10:00", 30, [3, 3])


def test_choosing_rows_of_consumption_warns_and_a_folder_refuses_them():
    table = download("readings", labelled("Register", {"Offtake": 1, "Injection": 7}), member="m", columns=("Offtake",))
    assert "consumption" in table.warnings[0]
    with pytest.raises(InputError, match="consumption"):
        read("readings", labelled("Register", {"Offtake": 1}), member="m")


@pytest.mark.parametrize("title", ["Consumo", "Gesamtverbrauch", "Kulutus", "Förbrukning", "AE", "Energy from grid"])
def test_a_title_of_consumption_warns_in_any_language(title):
    table = download("readings", [f"period_start,{title} (kWh)", *(f"{time},1" for time in TIMES)], member="m")
    assert "consumption" in table.warnings[0]


@pytest.mark.parametrize("columns", [("Injection Day", "Injection Night"), ("Injection",), ()])
def test_day_and_night_rows_take_turns(columns):
    rows = [f"{TIMES[0]},Injection Night,5", f"{TIMES[0]},Offtake Night,9", f"{TIMES[1]},Injection Day,2"]
    table = download("readings", ["period_start,Register,Volume (kWh)", *rows], member="m", columns=columns)
    assert series(table) == run_of("2025-05-21T10:00", 30, [5, 2])


@pytest.mark.parametrize("columns", [("Export day", "Export night"), ("Export",)])
def test_day_and_night_columns_take_turns_and_both_count_as_the_tariff_changes(columns):
    rows = [f"{TIMES[0]},,5", f"{TIMES[1]},1,2", "2025-05-21T11:00Z,4,", "2025-05-21T11:30Z,,"]
    table = download(
        "readings", ["period_start,Export day (kWh),Export night (kWh)", *rows], member="m", columns=columns
    )
    assert series(table) == run_of("2025-05-21T10:00", 30, [5, 3, 4])


def test_a_sum_of_two_inverters_is_unknown_where_one_is_missing():
    lines = ["period_start,East (kWh),South (kWh)", f"{TIMES[0]},1,2", f"{TIMES[1]},,2"]
    table = download("readings", lines, member="m", columns=("East", "South"))
    assert (series(table), list(reasons(table))) == (run_of("2025-05-21T10:00", 30, [3]), [3])


@pytest.mark.parametrize(
    ("label", "value", "rows"),
    [
        ("L1", 2, [(2, False)]),
        ("L2", 2, [(2, True)]),
        ("Målt", 2, [(2, False)]),
        ("Geschat", 2, [(2, True)]),
        ("Geen gegevens", 0, []),
        ("Geen verbruik", "", [(0, False)]),
    ],
)
def test_quality_codes(label, value, rows):
    table = read("readings", ["period_start;Einspeisung (kWh);Qualität", f"{TIMES[0]};{value};{label}"], member="m")
    assert table.rows.select("energy_kwh", "estimated").rows() == rows
    assert table.rejected.is_empty()


def test_a_turbines_status_numbers_are_not_qualities():
    table = read("readings", ["period_start,energy_kwh,status", f"{TIMES[0]},1,21", f"{TIMES[1]},1,3"], member="m")
    assert table.rows["estimated"].to_list() == [False, False]


@pytest.mark.parametrize(
    ("title", "values"),
    [
        ("Register", {"Offtake": 1, "Mill": 7, "Pump": 3}),
        ("Type", {"Consumption": 1, "Production": 9, "FeedIn": 7}),
        ("Channel", {"1": 7, "2": 3}),
        ("Register", {"Volume (kWh)": 7, "Other": 3}),
    ],
)
def test_a_hint_leads_to_generation(title, values):
    lines = labelled(title, values)
    table = download("readings", lines, member="m", columns=hinted("readings", lines, member="m"))
    assert series(table) == run_of("2025-05-21T10:00", 30, [7, 7])


def test_a_hint_names_both_registers_where_both_have_rows():
    lines = labelled("Register", {"Export peak": 7, "Export off-peak": 0})
    assert hinted("readings", lines, member="m") == ("Export peak", "Export off-peak")


def auctions(*rows):
    return ["period_start;ContractType;Sequence;Price (EUR/MWh)", *(f"{time};{row}" for time in TIMES for row in rows)]


@pytest.mark.parametrize("name", ["Sequence {}", "{}"])
def test_the_hint_leads_to_the_coupled_auction(name):
    lines = auctions(f"Day-ahead;{name.format(2)};88", f"Day-ahead;{name.format(1)};55")
    choices = hinted("prices", lines)
    assert choices in (("Sequence 1",), ("Sequence=1",))
    assert download("prices", lines, columns=choices).rows[PRICE].to_list() == [55, 55]


@pytest.mark.parametrize("columns", [(), ("Sequence=1",)])
def test_an_intraday_price_is_never_taken_for_day_ahead(columns):
    table = download("prices", auctions("Intraday;1;88", "Day-ahead;;55"), columns=columns)
    assert (table.rows[PRICE].to_list(), table.used_choices) == ([55, 55], set(columns))


@pytest.mark.parametrize("row", ["Intraday;1;88", "Day-ahead;2;88"])
def test_a_file_of_only_another_auction_stops_without_suggesting_it(row):
    assert hinted("prices", auctions(row)) == ()


def test_a_sheet_of_periods_asks_which_price_it_is_and_every_answer_works():
    lines = ["Date,Run," + ",".join(map(str, range(1, 51))), "2025-05-21,SF," + "75," * 48 + ","]
    filled = {}
    for choice in hinted("prices", lines, timezone="Europe/London"):
        rows = download("prices", lines, timezone="Europe/London", columns=(choice,)).rows
        filled[choice] = rows.select(PRICE, "up_per_mwh", "down_per_mwh").count().row(0)
    assert filled == {"day_ahead": (48, 0, 0), "up": (0, 48, 0), "down": (0, 0, 48), "imbalance": (0, 48, 48)}


def test_a_price_that_comes_only_in_another_currency_is_left_out():
    lines = ["period_start;ImbalancePriceEUR;ImbalancePriceDKK;SpotPriceEUR", f"{TIMES[0]};20;149;30"]
    table = read("prices", lines, currency="DKK")
    assert table.rows.select(PRICE, "up_per_mwh", "down_per_mwh").rows() == [(None, 149, 149)]
    assert "'SpotPriceEUR' is in EUR" in table.warnings[0]


def test_a_reports_name_does_not_make_its_exports_consumption():
    lines = ["Type,period_start,Import (kWh),Export (kWh)", f"Electric usage,{TIMES[0]},1,7"]
    assert series(read("readings", lines, member="m")) == run_of("2025-05-21T10:00", 30, [7])


@pytest.mark.parametrize(
    ("kind", "lines"),
    [
        ("readings", ["member,Time,Export (kWh)", "m,2025-05-21 10:00,1", "m,2025-05-21 10:30,1"]),
        ("readings", ["member,Time (UTC),Export (kWh)", "m,04/05/2025 10:00,1", "m,04/05/2025 10:30,1"]),
        ("readings", ["member,Time (UTC),Export", "m,2025-05-21 10:00,1", "m,2025-05-21 10:30,1"]),
        ("readings", ["member\tperiod_start\tExport (kWh)", *(f"m\t{time}\t1,234" for time in TIMES)]),
        ("readings", ["member,Date (UTC),Hour,Export (kWh)", "m,2025-05-21,11,1", "m,2025-05-21,12,1"]),
        ("prices", ["period_start,Price", *(f"{time},0.12" for time in TIMES)]),
        ("prices", ["Time (UTC),Price (EUR/MWh)", "10:00,50", "11:00,51"]),
        ("prices", ["period_start,Area,Price (EUR/MWh)", *(f"{t},DK{n},5{n}" for t in TIMES for n in (1, 2))]),
    ],
    ids=["timezone", "date-order", "unit", "decimal", "stamp", "price unit", "date", "column"],
)
def test_the_command_accepts_the_option_that_its_hint_names(fairwatt, tmp_path, kind, lines):
    (tmp_path / "in.csv").write_text("\n".join(lines))
    command = ("import", kind, tmp_path / "in.csv", "--out", tmp_path / "out.csv")
    stopped = fairwatt(*command)
    option, value = re.search(r"(--[a-z-]+)(?:,\s+such\s+as)?\s+'?([\w/-]+)", stopped.output).groups()
    assert stopped.code != 0
    assert fairwatt(*command, option, value).code == 0

"""Layouts that grid operators, inverters and exchanges use. The numbers are made up."""

import io
from datetime import datetime, time

import pytest
import xlwt

from fairwatt.errors import InputError
from tests.files.helpers import at, download, read, run_of, series

PRICE = "day_ahead_per_mwh"


def meter(lines, **options):
    table = download("readings", lines, **{"member": "m", "timezone": "UTC", **options})
    assert table.rejected.is_empty()
    return table


@pytest.mark.parametrize(
    ("above", "title"),
    [
        ([], "Read Date and End Time"),
        ([], "Ende Ablesezeitraum"),
        ([], "Meter clock (ending)"),
        (["Timestamps mark the end of each interval"], "Time"),
    ],
)
def test_a_title_that_says_end_times_rows_by_their_ends(above, title):
    lines = [*above, f"{title},Export (kW)", "21-05-2025 09:30,8", "21-05-2025 10:00,2", "21-05-2025 10:30,6"]
    assert series(meter(lines, timezone="Europe/Dublin")) == run_of("2025-05-21T08:00", 30, [4, 1, 3])


@pytest.mark.parametrize(
    "header", ["Startdatum;Startuhrzeit;Enddatum;Enduhrzeit", "Van (datum);Van (tijdstip);Tot (datum);Tot (tijdstip)"]
)
def test_start_and_end_may_each_have_a_date_and_a_time_column(header):
    rows = ["21.05.2025;23:45;22.05.2025;00:00;5,5", "22.05.2025;00:00;22.05.2025;00:15;1,5"]
    table = meter([f"{header};Export (kWh)", *rows], timezone="Europe/Vienna")
    assert series(table) == run_of("2025-05-21T21:45", 15, [5.5, 1.5])


def test_the_end_date_shows_that_a_row_is_longer_than_its_clocks_say():
    lines = ["Start date,Start time,End date,End time,Export (kWh)", "2025-05-21,10:00,2025-05-22,10:30,90"]
    assert read("readings", lines, member="m").rows.is_empty()


def test_an_end_at_midnight_may_bear_the_date_of_the_day_that_it_closes():
    lines = ["Date,End time,Export (kWh)", "2025-05-21,23:30,3", "2025-05-21,00:00,1", "2025-05-22,00:30,2"]
    assert series(meter(lines)) == run_of("2025-05-21T23:00", 30, [3, 1, 2])


@pytest.mark.parametrize(
    ("header", "row"),
    [
        (";Hours", "21/05/2025;{0:02}\u00a0-\u00a0{1:02}"),
        ("Dato/klokkeslett", "2025-05-21 Kl. {0:02}-{1:02}"),
        ("Date;Stunde", "21.05.2025;{0}-{1} Uhr"),
        ("Date/Time", "21 05 2025 {0:02}:00"),
        ("Time", "2025. 05. 21. {0:02}:00"),
        ("Time", "2025-05-21 {0:02}:00:00 DST"),
        ("Year;Month;Day;Hour;Minute", "2025;5;21;{0};0"),
        ("Date;Klokje", "2025-05-21;{0:02}:00"),
    ],
)
def test_hours_are_read_however_they_are_written(header, row):
    rows = [f"{row.format(hour, hour + 1)};{70 + hour},5;9,5" for hour in range(3)]
    lines = ["Prices in DKK/MWh;;", f"{header};DK1;DK2", *rows]
    table = download("prices", lines, columns=("DK1",), timezone="Europe/Copenhagen")
    assert series(table, PRICE) == run_of("2025-05-20T22:00", 60, [70.5, 71.5, 72.5])
    assert table.currency == "DKK"


def test_hour_ranges_follow_the_autumn_clock_change():
    hours = ["01 - 02", "02 - 03", "02 - 03", "03 - 04"]
    lines = ["Date;Hours;Price (EUR/MWh)", *(f"26.10.2025;{text};{50 + n}" for n, text in enumerate(hours))]
    table = download("prices", lines, timezone="Europe/Oslo")
    assert series(table, PRICE) == run_of("2025-10-25T23:00", 60, [50, 51, 52, 53])


def test_an_auctions_hours_3a_and_3b_are_on_the_clock():
    header = "Delivery day,Hour 1,Hour 2,Hour 3A,Hour 3B,Hour 4"
    lines = ["# Spot auction in EUR/MWh", header, "26/10/2025,11,12,13,14,15", "30/03/2025,21,22,,,23"]
    table = download("prices", lines, timezone="Europe/Berlin")
    spring, autumn = run_of("2025-03-29T23:00", 60, [21, 22, 23]), run_of("2025-10-25T22:00", 60, [11, 12, 13, 14, 15])
    assert series(table, PRICE) == spring + autumn


HOURS = ["Hour;Price (EUR/MWh)", *(f"{hour};{hour + 40}" for hour in range(1, 25))]


@pytest.mark.parametrize(
    ("above", "options"),
    [
        (["Prices for 21.05.2025"], {}),
        (["Report", "Created 20.05.2025", "Delivery;21 May 2025"], {}),
        (["20.05.2025 or 21.05.2025"], {"date": "2025-05-21"}),
        ([], {"date": "2025-05-21"}),
    ],
)
def test_the_date_may_stand_only_above_the_hours(above, options):
    table = download("prices", [*above, *HOURS], timezone="UTC", **options)
    assert series(table, PRICE) == run_of("2025-05-21T00:00", 60, range(41, 65))


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        (HOURS, "--date"),
        (["20.05.2025 or 21.05.2025", *HOURS], "--date"),
        (["Day 21.05.2025", *HOURS, "Day 22.05.2025", *HOURS], "line 27: a date stands between"),
    ],
)
def test_hours_without_one_clear_day_stop_the_file(lines, message):
    with pytest.raises(InputError, match=message):
        download("prices", lines, timezone="UTC")


@pytest.mark.parametrize(
    ("titles", "minutes"), [(range(1, 25), 60), ([f"H{n // 4 + 1}Q{n % 4 + 1}" for n in range(96)], 15)]
)
def test_an_exchange_may_give_a_row_a_series_under_the_day(titles, minutes):
    lines = ["OMIE - Mercado;Fecha Emisión :03/05/2025 - 13:10;;04/05/2025", ";" + ";".join(map(str, titles))]
    for label, first in (("Precio español (EUR/MWh)", 30), ("Precio portugués (EUR/MWh)", 60), ("Energía (MWh)", 900)):
        lines.append(";".join([label, *(f"{first + n},25" for n in range(len(titles)))]))
    table = download("prices", lines, columns=("portugués",))
    assert series(table, PRICE) == run_of("2025-05-03T22:00", minutes, [60.25 + n for n in range(len(titles))])


def test_the_iberian_file_without_a_header_is_known_by_its_first_line():
    lines = ["MARGINALPDBC;", *(f"2025;05;04;{hour};7.5;{hour}.5;" for hour in range(1, 25)), "*"]
    table = download("prices", lines, columns=("Spain",), minutes=60)
    assert series(table, PRICE) == run_of("2025-05-03T22:00", 60, [hour + 0.5 for hour in range(1, 25)])
    assert table.rejected.is_empty()


@pytest.mark.parametrize(
    "header",
    [
        [";NO1;;;NO2;;", "period_start;Up;Down;Direction code;Up;Down;Direction code"],
        ["period_start;NO1;;;NO2;;", ";Up;Down;Up volume;Up;Down;Up volume"],
    ],
)
def test_a_row_of_zones_names_the_titles_below_it(header):
    lines = [*header, "2025-05-21T00:00Z;90;30;1;95;35;1", "2025-05-21T01:00Z;91;31;1;96;36;1"]
    rows = download("prices", lines, columns=("NO2",)).rows
    assert rows.select(PRICE, "up_per_mwh", "down_per_mwh").rows() == [(None, 95, 35), (None, 96, 36)]
    with pytest.raises(InputError, match="'NO1 Up', 'NO2 Up' could each be"):
        download("prices", lines)


@pytest.mark.parametrize(
    "header",
    [
        ["Datum und Uhrzeit;Spannung;Leistung", "[dd/MM/yyyy HH:mm];[V];[kW]"],
        [";SN: 21;SN: 21", ";Gesamtertrag;Leistung", ";Counter;Analog", "dd/MM/yyyy HH:mm;kWh;kW"],
        [";Zählerstand;Leistung", "Time (dd/MM/yyyy);kWh;kW"],
        ["Date (dd/MM/yyyy);Spannung;Leistung", "Time;V;kW"],
    ],
)
def test_a_row_of_units_belongs_to_the_titles_above_it(header):
    table = meter([*header, "04/05/2025 10:00;230;8", "04/05/2025 10:30;231;2"], columns=("Leistung",))
    assert series(table) == run_of("2025-05-04T10:00", 30, [4, 1])


def test_facts_above_the_table_give_its_unit_and_direction():
    titles = "Identifiant PRM;Date de debut;Date de fin;Grandeur metier;Unite"
    rows = ["Horodate;Valeur", "2025-05-21T10:00+02:00;4000", "2025-05-21T10:30+02:00;2000"]
    table = meter([titles, "77;21/05/2025;22/05/2025;Production;W", *rows], stamp="end")
    assert series(table) == run_of("2025-05-21T07:30", 30, [2, 1])
    with pytest.raises(InputError, match="consumption"):
        read("readings", [titles, "77;21/05/2025;22/05/2025;Consommation;W", *rows], member="m")


def test_the_span_of_a_download_is_not_the_time_of_its_rows():
    rows = (f"2025-05-21;2025-05-28;2025-05-21T10:{minute}Z;3" for minute in ("00", "30"))
    table = meter(["Date de début;Date de fin;Horodate;Valeur (kWh)", *rows])
    assert series(table) == run_of("2025-05-21T10:00", 30, [3, 3])


@pytest.mark.parametrize(
    ("header", "gap", "second"),
    [
        ("Time;kWh;Time;kWh", "", "kWh #2"),
        ("Zeit;Roof (kWh);;Stamp;Barn (kWh)", ";", "Barn"),
        ("Zeit;Roof (kWh);;Note;Stamp;Barn (kWh)", ";ok;", "Barn"),
    ],
)
def test_a_table_beside_another_has_its_own_times(header, gap, second):
    rows = [f"2025-05-21 10:{minute};1;{gap}2025-06-21 14:{minute};7" for minute in ("00", "30")]
    lines = [header, *rows, "2025-05-21 11:00;1"]
    assert series(meter(lines, columns=(second,))) == run_of("2025-06-21T14:00", 30, [7, 7])
    with pytest.raises(InputError, match=f"side by side.*{second}"):
        meter(lines)


def test_each_column_of_values_has_the_quality_beside_it():
    rows = ["2025-05-21T10:00Z;1;L3;5;L1", "2025-05-21T10:30Z;1;L1;4;L2"]
    table = meter(["period_start;Verbrauch (kWh);Qualität;Einspeisung (kWh);Qualität", *rows])
    assert table.rows.select("energy_kwh", "estimated").rows() == [(5, False), (4, True)]


def test_two_members_columns_under_one_title_are_refused():
    with pytest.raises(InputError, match="two columns are titled 'a'"):
        read("readings", ["period_start,a,a", "2025-05-21T10:00Z,1,2"])


def test_a_zero_in_the_skipped_hour_is_a_filler_and_is_reported():
    lines = ["Time,Yield (kWh)", *(f"2025-03-30 0{hour}:00,{value}" for hour, value in enumerate([0, 0, 0, 0, 2]))]
    table = meter(lines, timezone="Europe/Berlin")
    assert series(table) == run_of("2025-03-29T23:00", 60, [0, 0, 0, 2])
    assert any("line 4" in warning and "filler" in warning for warning in table.warnings)


def old_workbook(rows):
    book, data = xlwt.Workbook(), io.BytesIO()
    sheet, as_time = book.add_sheet("Data"), xlwt.easyxf(num_format_str="dd/mm/yyyy hh:mm")
    for (row, column), cell in rows.items():
        sheet.write(row, column, cell, as_time if isinstance(cell, datetime | time) else xlwt.Style.default_style)
    book.save(data)
    return data.getvalue()


def test_an_old_workbook_is_read_with_its_dates_and_times():
    day = datetime.fromisoformat("2025-05-04")
    rows = [["Date", "Time", "Export (kWh)"], [day, time(10), 1.234], [day, time(10, 30), 0.5]]
    data = old_workbook({(r, c): cell for r, row in enumerate(rows) for c, cell in enumerate(row)})
    assert series(meter(data)) == [(at("2025-05-04T10:00"), 1.234), (at("2025-05-04T10:30"), 0.5)]
    with pytest.raises(InputError, match="damaged"):
        meter(data[:1500])


def test_an_old_workbooks_cells_are_counted_before_it_is_loaded():
    with pytest.raises(InputError, match="cells in a workbook"):
        read("readings", old_workbook({(0, 0): "Time", (60_000, 255): 1}), max_rows=100_000)


def test_a_web_page_that_is_saved_as_a_workbook_is_read():
    page = [
        '<html><body><table><tr><td colspan="4">Prices in EUR/MWh</td></tr>',
        "<tr><td></td><td>Hours</td><td><b>SE3</b></td><td>SE4</td></tr>",
        "<tr><td>21-05-2025</td><td>00&nbsp;-&nbsp;01</td><td>31,5</td><td>44,5</td></tr></table></html>",
    ]
    table = download("prices", page, columns=("SE3",), timezone="UTC")
    assert series(table, PRICE) == [(at("2025-05-21T00:00"), 31.5)]


@pytest.mark.parametrize(
    ("header", "hour"), [(["21.05.2025;DK1"], "{1}"), (["Prices 21.05.2025", ";DK1"], "{0:02} - {1:02}")]
)
def test_hours_need_no_title(header, hour):
    lines = [*header, *(f"{hour.format(n, n + 1)};{n + 40}" for n in range(24))]
    assert series(download("prices", lines, timezone="UTC"), PRICE) == run_of("2025-05-21T00:00", 60, range(40, 64))


def test_named_facts_above_each_column_are_not_the_header():
    facts = ["Energy direction;CONSUMPTION;GENERATION", "Period start;21.05.2025;21.05.2025", "Interval;QH;QH"]
    rows = ["Metercode;Verbrauch [KWH];Erzeugung [KWH]", "21.05.2025 10:00;1;4", "21.05.2025 10:15;1;5"]
    assert series(meter([*facts, *rows])) == run_of("2025-05-21T10:00", 15, [4, 5])


def test_daily_totals_are_not_paid_as_periods():
    with pytest.raises(InputError, match="one row a day"):
        read("readings", ["Date/Time,Yield (Wh)", *(f"2025-05-2{n} 00:00:00 +0100,9000" for n in (1, 2))], member="m")


@pytest.mark.parametrize(("title", "energy_kwh"), [("Export (K Wh)", 2), ("export_m_wh", 2000), ("Export (K W)", 1)])
def test_a_unit_that_was_split_into_words_keeps_its_size(title, energy_kwh):
    table = read("readings", [f"period_start,{title}", "2025-05-21T10:00Z,2"], member="m")
    assert table.rows["energy_kwh"].to_list() == [energy_kwh]

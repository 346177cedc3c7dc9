import re
from datetime import datetime
from xml.etree import ElementTree
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fairwatt.reporting.charts import Band, Bars, Line, Reference, bar_chart, line_chart
from fairwatt.reporting.charts.axes import extent, number_axis, time_axis
from fairwatt.reporting.document import Document, Section, figure, table

HOSTILE = '"><script>&'
LONDON = ZoneInfo("Europe/London")
values = st.lists(st.floats(-1e15, 1e15) | st.sampled_from([None, np.nan, np.inf]), max_size=6)


def found(markup, tag):
    return list(ElementTree.fromstring(markup).iter(tag))


def bars_of(markup):
    return [rect for rect in found(markup, "rect") if rect.find("title") is not None]


def time_labels(first, last):
    low, high = (datetime.fromisoformat(text).replace(tzinfo=LONDON).timestamp() for text in (first, last))
    return {text: instant - low for instant, text in time_axis(low, high, LONDON).ticks}


def test_text_stays_text_everywhere_in_a_chart():
    lines = [Line(HOSTILE, [0, 1], [1, 2], colour=HOSTILE)]
    bands = [Band(HOSTILE, [0, 1], [0, 1], [2, 3])]
    charts = [line_chart(lines, bands=bands, label=HOSTILE, x_title=HOSTILE, y_title=HOSTILE)]
    for horizontal in (False, True):
        options = {"value_title": HOSTILE, "horizontal": horizontal, "reference": Reference(HOSTILE, 1)}
        charts.append(bar_chart([HOSTILE], [Bars(HOSTILE, [1])], label=HOSTILE, **options))
    for chart in charts:
        assert not found(chart, "script")
        assert "style" not in chart
        assert HOSTILE in [svg.get("aria-label") for svg in found(chart, "svg")]


def test_a_page_escapes_text_and_names_no_other_host():
    blocks = [HOSTILE, table([HOSTILE], [[HOSTILE]]), figure(line_chart([], label="x"), HOSTILE, title=HOSTILE)]
    html = Document(HOSTILE, [Section(HOSTILE, blocks)], subtitle=HOSTILE).html()
    assert "<script" not in html
    assert "//" not in html
    assert html.count("&lt;script&gt;") == 9


@given(values)
def test_any_values_give_a_well_formed_chart_with_finite_positions(ys):
    names = [str(index) for index in range(len(ys))]
    for chart in (
        line_chart([Line("a", range(len(ys)), ys, step=True)], label="x", zero=False),
        line_chart([Line("a", range(len(ys)), ys)], label="x", timezone="UTC"),
        bar_chart(names, [Bars("a", ys, errors=ys)], label="x"),
        bar_chart(names, [Bars("a", ys)], label="x", horizontal=True),
    ):
        assert found(chart, "svg")
        assert not re.search("nan|inf", chart)


@given(st.floats(-1e12, 1e12), st.floats(-1e12, 1e12))
def test_a_few_distinct_ticks_cover_the_values(a, b):
    low, high = extent(np.array([a, b]))
    axis = number_axis(low, high)
    assert 2 <= len({text for _, text in axis.ticks}) == len(axis.ticks) <= 9
    assert axis.share(low) >= -1e-6
    assert axis.share(high) <= 1 + 1e-6


def test_time_ticks_follow_the_local_clock_across_a_change():
    labels = time_labels("2024-10-27", "2024-10-28")
    assert labels == {"27 Oct": 0, "06:00": 7 * 3600, "12:00": 13 * 3600, "18:00": 19 * 3600, "28 Oct": 25 * 3600}


def test_a_year_is_ticked_by_months():
    assert list(time_labels("2012-12-15", "2013-12-10")) == ["2013", "Mar", "May", "Jul", "Sep", "Nov"]


def test_an_unknown_value_breaks_the_line():
    (path,) = found(line_chart([Line("a", range(5), [0, 1, None, 1, 0])], label="x"), "path")
    assert path.get("d") == "M0,2000 500,0h0M1500,0 2000,2000h0"


def test_a_step_holds_each_value_for_its_whole_period():
    (path,) = found(line_chart([Line("a", [0, 1], [0, 1], step=True)], label="x"), "path")
    assert path.get("d") == "M0,2000 1000,2000 1000,0 2000,0h0"


def test_a_long_series_is_thinned_but_keeps_its_peak():
    ys = np.zeros(100_001)
    ys[50_000] = 1
    chart = line_chart([Line("a", np.arange(len(ys)), ys)], label="x")
    assert len(chart) < 40_000
    assert " 1000,0 " in chart


def test_bars_start_at_zero_and_are_in_proportion():
    up, down = bars_of(bar_chart(["a", "b", "c"], [Bars("x", [3, None, -1])], label="x"))
    assert float(up.get("y")) + float(up.get("height")) == pytest.approx(float(down.get("y")), abs=0.02)
    assert float(up.get("height")) == pytest.approx(3 * float(down.get("height")), abs=0.05)
    assert down.find("title").text == "c, x: -1"


def test_lying_bars_state_their_values_with_the_same_decimals():
    chart = bar_chart(["a", "b"], [Bars("x", [49.5, 50.126])], label="x", horizontal=True)
    assert {"49.50", "50.13"} <= {text.text for text in found(chart, "text")}


def test_no_data_is_said_in_words():
    assert "Nothing to show" in line_chart([Line("a", [1], [None])], label="x")
    assert "Nothing to show" in bar_chart([], [], label="x")


def test_only_columns_of_numbers_are_set_to_the_right():
    cells = found(table(["Name", "kWh", "Gain"], [["a", 12345, "+1.0%"], ["7", 0.5, None]]), "td")[:3]
    assert [(cell.text, cell.get("class")) for cell in cells] == [
        ("a", None),
        ("12,345", "number"),
        ("+1.0%", "number"),
    ]


@pytest.mark.parametrize("days", [[1], [1, 2], [30, 31], [1, 2, 3]])
def test_what_is_counted_has_no_tick_between_two_whole_numbers(days):
    chart = line_chart([Line("a", days, [100] * len(days))], label="x")
    counts = bar_chart(["x"] * len(days), [Bars("a", days)], label="x")
    labels = [text.text for drawn in (chart, counts) for text in found(drawn, "text")]
    assert str(days[0]) in labels and not [label for label in labels if "." in (label or "")]

"""The pages' charts."""

from collections.abc import Mapping, Sequence
from datetime import date

import numpy as np
from markupsafe import Markup

from fairwatt.reporting.calibration import COLUMNS, readings_by_tenth
from fairwatt.reporting.charts import GREY, PALETTE, Bars, Line, Reference, bar_chart, line_chart
from fairwatt.reporting.formats import energy_unit
from fairwatt.rules.arrays import Floats
from fairwatt_services.back_office.books.queries import Row

BLUE, ORANGE, GREEN = PALETTE[:3]
HEIGHT = 230
COLOURS = {"Forecast": GREY, "Offer": ORANGE, "Output": BLUE, "Reading": BLUE, "Planned": ORANGE, "Stored": GREEN}


def energy_by_period(rows: Sequence[Row], series: Mapping[str, str], *, label: str, timezone: str) -> Markup:
    """`series` maps a line's name to its column of Wh."""
    times = [row["period_start"] for row in rows]
    values = {name: np.array([row.get(column) for row in rows], float) for name, column in series.items()}
    largest_wh = max(np.nan_to_num(np.abs(column)).max(initial=0) for column in values.values())
    unit, size = energy_unit(largest_wh)
    lines = [
        Line(name, times, column / size, COLOURS.get(name, BLUE), step=True, dashed=name == "Forecast")
        for name, column in values.items()
    ]
    return line_chart(lines, label=label, y_title=unit, timezone=timezone, height=HEIGHT)


def earnings_by_day(days: Mapping[date, Row], currency: str) -> Markup:
    bars = [Bars("Earned", [day["micros"] / 1e6 for day in days.values()], colour=GREEN)]
    return bar_chart([str(day.day) for day in days], bars, label="Earnings by day", value_title=currency, height=HEIGHT)


def errors_by_day(days: Mapping[date, Row]) -> Markup:
    def line(name: str, column: str, colour: str) -> Line:
        shares = [100 * day[column] / day["capacity_wh"] if day["capacity_wh"] else None for day in days.values()]
        return Line(name, [day.day for day in days], shares, colour, markers=True)

    lines = [line("Absolute error", "miss_wh", ORANGE), line("CRPS", "crps_wh", BLUE)]
    return line_chart(lines, label="Forecast error by day", y_title="% of capacity", height=HEIGHT - 22)


def error_histogram(errors: Floats) -> Markup:
    """Relative errors in steps of 0.2; the outermost bars take everything beyond them."""
    steps = np.clip(np.rint(errors * 5), -7, 7).astype(np.int64) + 7
    shares = 100 * np.bincount(steps, minlength=15) / len(errors) if len(errors) else np.full(15, np.nan)
    return bar_chart(
        [f"{step / 5:+.1f}" if step else "0" for step in range(-7, 8)],
        [Bars("Periods", shares)],
        label="The errors in the history",
        value_title="% of periods",
        category_title="(reading - forecast) / scale",
        height=HEIGHT,
    )


def calibration(payments: Sequence[Row]) -> Markup:
    readings = readings_by_tenth([{name: [payment[name] for payment in payments] for name in COLUMNS}])
    shares = 100 * readings / (readings.sum() or np.nan)
    return bar_chart(
        [str(tenth) for tenth in range(1, 11)],
        [Bars("Readings", shares)],
        label="The share of readings in each tenth of the forecast",
        value_title="% of readings",
        category_title="Tenth of the forecast, from low to high",
        reference=Reference("Well calibrated", 10),
        height=HEIGHT - 22,
    )


def forecast_against_reading(energy_wh: Floats, probability: Floats, reading_wh: int) -> Markup:
    """CRPS is the area of the squared gap between these two lines."""
    low, high, reading = energy_wh[0] / 1000, energy_wh[-1] / 1000, reading_wh / 1000
    lines = [
        Line("Forecast", energy_wh / 1000, 100 * probability, ORANGE),
        Line("Reading", [low, reading, reading, high], [0, 0, 100, 100], BLUE),
    ]
    label = "The forecast's distribution against the reading"
    return line_chart(lines, label=label, y_title="% chance of this much or less", x_title="kWh", height=HEIGHT)

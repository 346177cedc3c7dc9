"""Whether readings fell where members' forecast distributions said they would."""

import polars as pl

from fairwatt.reporting.calibration import COLUMNS, readings_by_tenth
from fairwatt.reporting.charts import Bars, Reference, bar_chart
from fairwatt.reporting.document import Section, figure
from fairwatt.reporting.formats import count
from fairwatt.rules.arrays import Floats
from fairwatt_app.replay.report.books import Books

ROWS_PER_BATCH = 250_000
ENOUGH_READINGS = 200


def section(books: Books) -> Section:
    heading, readings = "Were the forecasts as sure as they should be?", _readings(books)
    if not (total := round(readings.sum())):
        lag = count(books.settings.history.lag_days, "day")
        return Section(heading, [f"No forecast has a range to check yet. A point forecast gets one after {lag}."])
    percent = 100 * readings / total
    chart = bar_chart(
        [str(tenth) for tenth in range(1, 11)],
        [Bars("Readings", percent)],
        label="The share of readings in each tenth of the forecast distribution",
        value_title="% of readings",
        category_title="Tenth of the forecast's range, from low to high",
        reference=Reference("Well calibrated", 10),
    )
    caption = (
        "Each forecast is cut into ten equally likely ranges, and each bar counts the readings that fell in one. "
        "Level bars are good. Tall bars at both ends mean too much confidence, and a hump too little; a slope means "
        "bias. Forecasts of zero, such as solar at night, forecasts with no range and estimated readings are left out."
    )
    summary = f"Of {count(total, 'reading')}, {percent[1:-1].sum():.0f}% fell in the range meant to hold 80%."
    caution = " That is too few to judge by." if total < ENOUGH_READINGS else ""
    return Section(heading, [summary + caution, figure(chart, caption)])


def _readings(books: Books) -> Floats:
    """The ledger is read in batches, so that memory does not grow with it."""
    payments = books.ledger.sql(f"SELECT {', '.join(COLUMNS)} FROM net_postings")
    batches = map(pl.DataFrame, payments.to_arrow_reader(ROWS_PER_BATCH))  # Arrow's way to numpy imports pandas.
    return readings_by_tenth(batch.to_dict() for batch in batches)

"""Whether readings fell where members' forecast distributions said they would."""

from fairwatt.reporting.charts import Bars, Reference, Section, bar_chart, figure
from fairwatt.rules.calibration import tenths
from fairwatt.rules.inputs import Flag
from fairwatt_app.replay.report.books import Books
from fairwatt_app.replay.report.words import count

# A forecast whose CRPS is its absolute error is a point mass, and has no spread to check.
PLACES = f"""
SELECT pit_percent, energy_wh = 0 AND pinball_wh IS NOT NULL, count(*) FROM net_postings
WHERE pit_percent >= 0 AND forecast_wh > 0 AND flags & {Flag.ESTIMATED | Flag.NO_READING:d} = 0
    AND abs(crps_wh - abs(energy_wh - forecast_wh)) > 1e-6
GROUP BY ALL
"""
ENOUGH_READINGS = 200


def section(books: Books) -> Section:
    heading, readings = "Were the forecasts as sure as they should be?", tenths(books.rows(PLACES))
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

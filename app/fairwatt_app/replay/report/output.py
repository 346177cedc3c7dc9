"""The cooperative's forecast and offer against what it delivered."""

import numpy as np

from fairwatt.reporting.charts import PALETTE, Bars, Line, bar_chart, line_chart
from fairwatt.reporting.document import Section, figure
from fairwatt.reporting.formats import count, energy_unit, mwh, percent
from fairwatt.rules.inputs import Flag
from fairwatt_app.replay.report.books import CLOSE_UP_DAYS, Books

FACTS = """
SELECT sum(abs(producers_energy_wh - forecast_wh)), sum(producers_energy_wh), sum(forecast_wh),
    bool_or(offer_wh <> forecast_wh), bool_or(energy_wh <> producers_energy_wh)
FROM net_periods
"""


def section(books: Books) -> Section:
    missed_wh, energy_wh, forecast_wh, offer_differs, has_storage = books.row(FACTS)
    totals = f"Members forecast {mwh(forecast_wh)} MWh and produced {mwh(energy_wh)} MWh."
    if energy_wh:
        totals += f" Period by period, their joint forecast missed by {percent(missed_wh / energy_wh)} of output."
    blocks = [totals, _close_up(books, offer_differs=offer_differs, has_storage=has_storage)]
    return Section("Forecast, offer and output", blocks if books.is_short else [*blocks, _errors(books)])


def _close_up(books: Books, *, offer_differs: bool, has_storage: bool) -> str:
    starts, series_wh = books.close_up("net_periods", "energy_wh", "forecast_wh", "offer_wh")
    unit, unit_wh = energy_unit(float(np.nanmax(series_wh)))
    delivered, forecast, offer = series_wh / unit_wh
    lines = [
        Line("Delivered, with storage" if has_storage else "Delivered", starts, delivered),
        Line("Offer" if offer_differs else "Forecast and offer", starts, offer),
        *([Line("Forecast", starts, forecast, dashed=True)] if offer_differs else []),
    ]
    label = "Delivered energy against the forecast and the offer"
    chart = line_chart(lines, label=label, y_title=f"{unit} a period", timezone=books.settings.timezone)
    return figure(
        chart,
        "Where the blue line is above the orange one, the cooperative delivered more than it offered; where it is "
        f"below, it fell short.{_unread(books, starts[0])}",
        title="" if books.is_short else f"The last {CLOSE_UP_DAYS} days",
    )


def _unread(books: Books, start: int) -> str:
    query = f"SELECT count(*) FROM net_postings WHERE period_start >= ? AND flags & {Flag.NO_READING:d} > 0"
    (unread,) = books.row(query, start)
    text = f" This includes estimates for {count(unread, 'missing reading')}, which are zero if a whole group had none."
    return text if unread else ""


def _errors(books: Books) -> str:
    timeline = books.timeline("net_periods", "greatest(energy_wh - offer_wh, 0)", "least(energy_wh - offer_wh, 0)")
    unit, unit_wh = energy_unit(float(np.nanmax(np.abs(timeline.sums))))
    surplus, shortfall = timeline.sums / unit_wh
    bars = [Bars("Surplus", surplus), Bars("Shortfall", shortfall, colour=PALETTE[4])]
    title = f"Imbalance by {timeline.unit}"
    chart = bar_chart(timeline.labels, bars, label=title, value_title=f"{unit} a {timeline.unit}")
    caption = "Energy delivered beyond the offer points up, and energy missing points down. Shorter bars are better."
    return figure(chart, caption, title=title)

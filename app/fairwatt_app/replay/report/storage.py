"""What storage planned, delivered and earned."""

import numpy as np

from fairwatt.reporting.charts import PALETTE, Line, line_chart
from fairwatt.reporting.document import Section, figure, headlines
from fairwatt.reporting.formats import count, energy_unit, mwh
from fairwatt_app.replay.report.books import CLOSE_UP_DAYS, Books

FLOWS = """
SELECT count(DISTINCT member), sum(greatest(-delivered_wh, 0)), sum(greatest(delivered_wh, 0)), avg(estimated::INTEGER)
FROM net_deliveries
"""


def section(books: Books) -> Section | None:
    devices, charged_wh, discharged_wh, unmetered = books.row(FLOWS)
    if not devices:
        return None
    figures = [
        (f"Paid to storage owners, {books.settings.currency}", books.money(books.total.paid.storage_micros)),
        ("Charged, MWh", mwh(charged_wh)),
        ("Discharged, MWh", mwh(discharged_wh)),
    ]
    storage = books.settings.storage
    text = (
        f"{count(devices, 'device')} ran under the {storage.strategy} strategy. Owners are paid what storage added "
        f"to the income, less {storage.share * 100:g}% that goes to producers."
    )
    if unmetered:
        text += f" {'All' if unmetered == 1 else 'Some'} of these flows were simulated, as no reading was given."
    return Section("Storage", [headlines(figures), text, *_charts(books)])


def _charts(books: Books) -> list[str]:
    starts, series_wh = books.close_up("net_deliveries", "planned_wh", "delivered_wh", "stored_wh")
    unit, unit_wh = energy_unit(float(np.nan_to_num(series_wh).max()))
    planned, delivered, stored = series_wh / unit_wh
    zone, when = books.settings.timezone, "" if books.is_short else f", in the last {CLOSE_UP_DAYS} days"
    flows = [Line("Delivered", starts, delivered, step=True), Line("Planned", starts, planned, step=True, dashed=True)]
    # A charge is as it stood at the period's end. The blank at the start lines this chart up with the other.
    charge = [Line("Stored", [*starts, books.periods[-1] + books.calendar.step], [None, *stored], colour=PALETTE[2])]
    return [
        figure(
            line_chart(flows, label="Storage's plan and delivery", y_title=f"{unit} a period", timezone=zone),
            "Above zero is discharging, and below is charging. The plan is made at the gate; delivery departs from it "
            "to make up for errors in the forecast.",
            title=f"Plan and delivery{when}",
        ),
        figure(
            line_chart(charge, label="Energy in storage", y_title=unit, timezone=zone, height=200),
            "The energy held at the end of each period. Storage that sits full or empty can only help one way.",
            title="Charge",
        ),
    ]

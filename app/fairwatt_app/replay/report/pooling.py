"""Says why poor forecasters gain the most over selling alone, in a replay in which they do."""

from collections.abc import Iterator

import numpy as np

from fairwatt.reporting.document import note
from fairwatt.reporting.formats import change, number, percent
from fairwatt_app.replay.report.books import Books

FEWEST_PRODUCERS, CLEAR_CORRELATION = 4, 0.5
PRODUCERS = """
SELECT sum(abs(energy_wh - forecast_wh)) / sum(energy_wh) AS error, sum(abs(energy_wh - forecast_wh)), sum(energy_wh),
    sum(micros - storage_micros - storage_fee_micros), sum(alone_micros), sum(energy_wh * day_ahead_per_mwh)
FROM net_postings JOIN (SELECT period_start, day_ahead_per_mwh FROM net_periods) USING (period_start)
GROUP BY member HAVING sum(energy_wh) > 0 AND sum(alone_micros) > 0 ORDER BY error, member
"""


def why_gains_differ(books: Books) -> Iterator[str]:
    """It compares the third of the producers with the largest errors for their output to that with the smallest."""
    rows = np.array(books.rows(PRODUCERS), np.float64) if books.settings.tariff.inputs.offer else ()
    if len(rows) < FEWEST_PRODUCERS:
        return
    table, third = np.array(rows)[:, 1:], max(len(rows) // 3, 1)
    gain_ranks = (table[:, 2] / table[:, 3]).argsort().argsort()
    miss_wh, energy_wh, paid, alone, value = np.array([table[-third:].sum(axis=0), table[:third].sum(axis=0)]).T
    gain, cost_alone, cost = paid / alone - 1, (value - alone) / energy_wh, (value - paid) / energy_wh
    is_clear = np.corrcoef(np.arange(len(table)), gain_ranks)[0, 1] >= CLEAR_CORRELATION
    if not (is_clear and gain[0] > max(gain[1], 0) + 0.0005 and cost_alone[0] > cost_alone[1]):
        return
    still = (
        "so forecasting well still pays"
        if cost[0] > cost[1] + 0.005
        else "so these rules did not reward better forecasts"
    )
    yield note(
        "Poor forecasters gain the most, because they would lose the most alone, and pooling cancels much of any "
        f"error. The third with the largest errors missed by {percent(miss_wh[0] / energy_wh[0])} of their output and "
        f"gain {change(gain[0])}. The best third missed by {percent(miss_wh[1] / energy_wh[1])} and gain "
        f"{change(gain[1])}. Alone, the two would get {number(cost_alone[0], 2)} and {number(cost_alone[1], 2)} "
        f"{books.settings.currency} per MWh less than the day-ahead price. Here they get {number(cost[0], 2)} and "
        f"{number(cost[1], 2)} less, {still}."
    )

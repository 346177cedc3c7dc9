"""Who helps the cooperative most, by the latest ranking."""

from fairwatt.reporting.charts import Bars, bar_chart
from fairwatt.reporting.document import Section, figure, table
from fairwatt.reporting.formats import count, kwh, number
from fairwatt.rules.money import MICROS
from fairwatt_app.replay.report.books import MEMBERS_LISTED, Books

ENDS = """
SELECT day, count(*) OVER (), member, rank_score_micros_per_kw, rank, marginal_micros, rho, residual_wh, recommendation
FROM latest_ranking WINDOW best AS (ORDER BY rank_score_micros_per_kw DESC, member)
QUALIFY row_number() OVER best <= $1 OR row_number() OVER best > count(*) OVER () - $1
ORDER BY rank_score_micros_per_kw DESC, member
"""


def section(books: Books) -> Section | None:
    rows = books.rows(ENDS, MEMBERS_LISTED // 2)
    if len(rows) < 2:
        return None
    (day, ranked), currency = rows[0][:2], books.settings.currency
    window = f"Over at most {count(books.settings.membership.window_days, 'day')}, ending on {day}."
    if ranked > len(rows):
        window += f" The top and bottom {len(rows) // 2} of {ranked:,} producers are listed; ranking.csv has all."
    chart = bar_chart(
        books.labels([row[2] for row in rows]),
        [Bars("Rank score per kW", [row[3] / MICROS for row in rows])],
        label="Each producer's rank score per kW",
        value_title=f"Rank score, {currency} per kW",
        horizontal=True,
    )
    caption = (
        "The rank score is the income that a member added, marked down for forecast errors that are its own rather "
        "than the weather's. Longer is better. It mostly reflects how much a site yields, so compare like with like."
    )
    columns = ["Member", "Rank by total score", f"Added, {currency}", "Shared error (rho)", "Own error, kWh", "Review"]
    cells = [
        [member, rank, books.money(added), number(rho, 2), kwh(residual_wh, 2), _advice(advice)]
        for _, _, member, _, rank, added, rho, residual_wh, advice in rows
    ]
    return Section("Who helps the cooperative", [window, figure(chart, caption), table(columns, cells)])


def _advice(recommendation: str | None) -> str:
    return (recommendation or "").replace("_", " ")

"""Who forecasts best and who helps the cooperative most, by the latest ranking."""

from collections.abc import Iterator

from fairwatt.reporting.charts import Bars, bar_chart
from fairwatt.reporting.document import Section, figure, table
from fairwatt.reporting.formats import count, kwh, number
from fairwatt.rules.money import MICROS
from fairwatt.rules.reviews import percent
from fairwatt_app.replay.report.books import MEMBERS_LISTED, Books
from fairwatt_services.back_office.books.queries import Row, rows

ENDS = """
SELECT latest_ranking.*, rules_version, count(*) OVER () AS ranked FROM latest_ranking JOIN days USING (day)
WHERE {measure} NOTNULL WINDOW best AS (ORDER BY {measure} DESC, member)
QUALIFY row_number() OVER best <= $each OR row_number() OVER best > count(*) OVER () - $each
ORDER BY {measure} DESC, member
"""


def section(books: Books) -> Section | None:
    by_skill, by_score = (
        rows(books.ledger, ENDS.format(measure=measure), each=MEMBERS_LISTED // 2)
        for measure in ("skill", "rank_score_micros_per_kw")
    )
    if len(by_score) < 2 and not by_skill:
        return None
    window = f"Over at most {count(books.settings.membership.window_days, 'day')}, ending on {by_score[0]['day']}."
    if by_score[0]["rules_version"] == 1:
        basis = "Under rules version 1 reviews rest on the rank score per kW, and forecast skill is not measured."
    else:
        basis = "Reviews rest on forecast skill, and not on the rank score."
        basis += "" if by_skill else " No member has enough past readings for its skill to be measured yet."
    return Section(
        "Who helps the cooperative", [f"{window} {basis}", *_skill(books, by_skill), *_score(books, by_score)]
    )


def _skill(books: Books, listed: list[Row]) -> Iterator[str]:
    if not listed:
        return
    chart = bar_chart(
        books.labels([row["member"] for row in listed]),
        [Bars("Forecast skill", [row["skill"] for row in listed])],
        label="Each producer's forecast skill",
        value_title="Skill, where 1 is perfect",
        horizontal=True,
    )
    caption = (
        "Forecast skill compares a member's error (CRPS) with that of its own past readings at the same time of day: "
        "1 is perfect, and 0 is no better. The standing is the error that is expected of it in its group, over its own."
    )
    cells = [[row["member"], number(row["skill"], 2), _standing(row), _advice(row)] for row in listed]
    yield from _cut(listed)
    yield figure(chart, caption, title="Forecast skill")
    yield table(["Member", "Forecast skill", "Standing", "Review"], cells)


def _score(books: Books, listed: list[Row]) -> Iterator[str]:
    currency, is_reviewed = books.settings.currency, listed[0]["rules_version"] == 1
    chart = bar_chart(
        books.labels([row["member"] for row in listed]),
        [Bars("Rank score per kW", [row["rank_score_micros_per_kw"] / MICROS for row in listed])],
        label="Each producer's rank score per kW",
        value_title=f"Rank score, {currency} per kW",
        horizontal=True,
    )
    caption = (
        "The rank score is the income that a member added, marked down for forecast errors that are its own rather "
        "than the weather's. Longer is better. It mostly reflects how much a site yields, so compare like with like."
    )
    columns = ["Member", "Rank by total score", f"Added, {currency}", "Shared error (rho)", "Own error, kWh"]
    cells = [
        [r["member"], r["rank"], books.money(r["marginal_micros"]), number(r["rho"], 2), kwh(r["residual_wh"], 2)]
        + [_advice(r)] * is_reviewed
        for r in listed
    ]
    yield from _cut(listed)
    yield figure(chart, caption, title="Rank score")
    yield table(columns + ["Review"] * is_reviewed, cells)


def _cut(listed: list[Row]) -> Iterator[str]:
    if (ranked := listed[0]["ranked"]) > len(listed):
        yield f"The top and bottom {len(listed) // 2} of {ranked:,} producers are listed; ranking.csv has all."


def _standing(row: Row) -> str:
    return "" if row["standing"] is None else percent(row["standing"])


def _advice(row: Row) -> str:
    return "not judged" if row["standing"] is None else str(row["recommendation"]).replace("_", " ")

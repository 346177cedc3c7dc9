"""Income over time, and what it is made of."""

from fairwatt.reporting.charts import Bars, Line, bar_chart, line_chart
from fairwatt.reporting.document import Section, figure, table
from fairwatt.rules.money import MICROS
from fairwatt_app.replay.report.books import Books


def section(books: Books) -> Section:
    chart = _by_period(books) if books.is_short else _by_day_or_month(books)
    return Section("Income", [chart, *(_parts(books) if books.settings.tariff.follows_market else [])])


def _by_period(books: Books) -> str:
    starts, (income_micros,) = books.close_up("net_periods", "income_micros")
    chart = line_chart(
        [Line("Income", starts, income_micros / MICROS, step=True)],
        label="Income in each period",
        y_title=f"{books.settings.currency} a period",
        timezone=books.settings.timezone,
    )
    return figure(chart, "What the cooperative earned in each period. Below zero, it had to pay.")


def _by_day_or_month(books: Books) -> str:
    timeline = books.timeline("net_periods", "income_micros")
    bars, unit = [Bars("Income", timeline.sums[0] / MICROS)], timeline.unit
    chart = bar_chart(
        timeline.labels, bars, label=f"Income by {unit}", value_title=f"{books.settings.currency} a {unit}"
    )
    whole = books.first_day.day == 1 and books.calendar.day_of(books.periods[-1] + books.calendar.step).day == 1
    partial = "" if whole or unit == "day" else " A month at either end may be only partly covered."
    return figure(
        chart, f"Each bar is what the cooperative earned in one {unit}, after any cost of imbalance.{partial}"
    )


def _parts(books: Books) -> list[str]:
    sold, balanced, at_spot = books.row(
        "SELECT sum(day_ahead_micros), sum(real_time_micros), sum((day_ahead_per_mwh * energy_wh)::HUGEINT) "
        "FROM net_periods"
    )
    rows = [
        ("Sold a day ahead", books.money(sold)),
        ("Settled after delivery", books.money(balanced)),
        ("Income", books.money(sold + balanced)),
        ("The same energy at day-ahead prices", books.money(at_spot)),
        ("Cost of imbalance", books.money(at_spot - sold - balanced)),
    ]
    return [
        table(["Where it came from", books.settings.currency], rows),
        "The cost of imbalance is what was lost by delivering more or less than was offered. "
        "If it is negative, the differences happened to pay.",
    ]

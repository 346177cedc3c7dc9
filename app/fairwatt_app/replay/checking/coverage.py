"""The periods for which a file has nothing usable."""

from datetime import date

import polars as pl

from fairwatt.files import Folder, Kind
from fairwatt.files.table import PRICES
from fairwatt.rules.periods import ONE_DAY
from fairwatt_app.replay.checking.report import Report, Row, Severity
from fairwatt_app.replay.importing.gaps import gap_text, gaps_in, gaps_within
from fairwatt_app.replay.span import Span


def check_coverage(report: Report, folder: Folder, span: Span, accepted: dict[Kind, pl.DataFrame]) -> None:
    """`accepted` holds the usable rows of each file that could be read."""
    settings, step = folder.settings, span.calendar.step
    periods, spans = range(span.start, span.end, step), _producer_spans(folder, span)

    def add(severity: Severity, kind: Kind, gaps: pl.DataFrame, what: str, result: str) -> None:
        def words(gap: Row) -> str:
            count = (gap["end"] - gap["start"]) // step
            missing = gap_text(gap["member"], gap["start"], gap["end"], step)
            missing += f" ({count:,} periods)" if count > 1 else ""
            return f"{getattr(folder, kind).name}: missing {what} for {missing}; {result}"

        report.add_cases(severity, gaps, words)

    if "forecasts" in accepted:
        add("warning", "forecasts", gaps_within(accepted["forecasts"], spans, step), "forecast", "scored as zero")
    if "readings" in accepted:
        add("warning", "readings", gaps_within(accepted["readings"], spans, step), "reading", "it will be estimated")
    if "prices" in accepted and settings.tariff.follows_market:
        for name in PRICES if settings.tariff.needs_imbalance_prices else PRICES[:1]:
            add("error", "prices", gaps_in(accepted["prices"].drop_nulls(name), periods), name, "it cannot be settled")
    if "offers" in accepted and settings.bidding.strategy == "given":
        add("warning", "offers", gaps_in(accepted["offers"], periods), "offer", "the forecast is offered instead")


def _producer_spans(folder: Folder, span: Span) -> pl.DataFrame:
    """For each producer, the part of the replay in which it is a member."""
    producers = folder.members.rows.filter(pl.col("capacity_kw") > 0)

    def start_of(day: date | None, otherwise: int) -> int:
        return otherwise if day is None else min(max(span.calendar.start_of(day), span.start), span.end)

    starts = [start_of(day, span.start) for day in producers["joined"]]
    ends = [start_of(day and day + ONE_DAY, span.end) for day in producers["left"]]
    return producers.select("member", start=pl.Series(starts, dtype=pl.Int64), end=pl.Series(ends, dtype=pl.Int64))

"""What was rejected, missing, estimated, corrected or left waiting."""

from collections.abc import Iterator

from fairwatt.reporting.document import Section, table
from fairwatt.reporting.formats import count
from fairwatt.rules.inputs import Flag
from fairwatt_app.replay.report.books import Books
from fairwatt_app.replay.summary import count_payments

EXAMPLES = 5
MOST_LETTERS = 300
FLAGGED = {
    Flag.NO_FORECAST: ("Forecasts missing", "Scored as a forecast of zero"),
    Flag.HOUSE_FORECAST: ("House forecasts", "Made for members that sent none, and scored like any other"),
    Flag.QUANTILES_SORTED: ("Forecasts with crossing quantiles", "Sorted, then scored"),
    Flag.NO_READING: ("Readings missing", "Estimated from the member's group"),
    Flag.ESTIMATED: ("Readings estimated, missing ones included", "Paid as they are until a real one comes"),
    Flag.NEGATIVE_READING: ("Negative readings", "Counted as zero"),
    Flag.CURTAILED: ("Plants told to stop, by period", "Nothing was sold for them, and they were not scored"),
}
OTHERS = {
    "rejections": ("Rows rejected", "Left out; rejections.csv gives each reason"),
    "net_periods WHERE revision > 1": ("Periods corrected", "The difference was paid"),
    "parked_periods": ("Periods waiting for a price", "Not settled, and in no total"),
    "alerts": ("Alerts", "See below"),
}


def section(books: Books) -> Section:
    payments, flagged = count_payments(books.ledger)
    counts = [flagged[flag] for flag in FLAGGED]
    counts += [books.row(f"SELECT count(*) FROM {source}")[0] for source in OTHERS]
    kinds = zip((*FLAGGED.values(), *OTHERS.values()), counts, strict=True)
    rows = [(what, number, outcome) for (what, outcome), number in kinds if number]
    size = f"The ledger holds {count(payments, 'payment')}, one for each member in each settled period."
    if not rows:
        return Section("Data quality", [f"{size} No input was rejected, missing, estimated or corrected."])
    return Section("Data quality", [size, table(["What", "Count", "What happened"], rows), *_examples(books)])


def _examples(books: Books) -> Iterator[str]:
    first = f"ORDER BY ALL LIMIT {EXAMPLES}"
    if rejected := books.rows(f"SELECT source, line, left(reason, {MOST_LETTERS}) FROM rejections {first}"):
        yield table(["First rejected rows: file", "Line", "Reason"], rejected)
    if parked := books.rows(f"SELECT period_start, missing FROM parked_periods {first}"):
        yield table(["First waiting periods", "Lacks"], [(books.local_time(at), what) for at, what in parked])
    if alerts := books.rows(f"SELECT period_start, service, left(message, {MOST_LETTERS}) FROM alerts {first}"):
        rows = [(books.local_time(at), *rest) for at, *rest in alerts]
        yield table(["First alerts: period", "From", "Message"], rows)

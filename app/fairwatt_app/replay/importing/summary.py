"""Says how a file was read, and what it covers."""

from collections.abc import Iterator

import polars as pl

from fairwatt.files import Kind, Table
from fairwatt.files.job import listing
from fairwatt.files.table import PRICES
from fairwatt.rules.periods import format_instant
from fairwatt_app.replay.importing.gaps import gap_text, gaps_in

SHOWN = 5
_ORDER = ("publisher", "format", "layout", "time", "zone", "dates", "columns", "unit", "numbers", "rows")


def describe_file(table: Table, step: int) -> Iterator[str]:
    yield table.name
    for topic in dict.fromkeys((*_ORDER, *table.understood)):
        if topic in table.understood:
            yield _line(topic, table.understood[topic])
    yield from describe_rows(table.kind, table.rows, step)
    if len(table.rejected):
        yield _line("rejected", f"{len(table.rejected):,} values")
        for line, why in table.rejected.select("line", "reason").head(SHOWN).rows():
            yield _line("", f"line {line}: {why}")
    yield from (f"  warning: {warning}" for warning in table.warnings)


def describe_rows(kind: Kind, rows: pl.DataFrame, step: int) -> Iterator[str]:
    if rows.is_empty():
        yield _line("range", "no values")
        return
    starts = rows["period_start"]
    periods = range(starts[0], starts[-1] + step, step)
    if "member" in rows.columns:
        yield _line("members", listing(rows["member"].unique().sort(), most=SHOWN))
    yield _line("range", f"{format_instant(periods.start)} to {format_instant(periods.stop)}, {len(periods):,} periods")
    if kind == "prices":
        named = [name for name in PRICES if rows[name].count()]
        gaps = {name: describe_gaps(gaps_in(rows.drop_nulls(name), periods), step) for name in named}
        texts = set(gaps.values())
        for text in texts if len(texts) == 1 else (f"{name}: {text}" for name, text in gaps.items()):
            yield _line("gaps", text)
    else:
        yield _line("gaps", describe_gaps(gaps_in(rows, periods), step))
    if kind == "readings" and (estimated := rows["estimated"].sum()):
        yield _line("estimated", f"{estimated:,} readings")


def describe_gaps(gaps: pl.DataFrame, step: int) -> str:
    if gaps.is_empty():
        return "none"
    count = int((gaps["end"] - gaps["start"]).sum()) // step
    shown = "; ".join(gap_text(member, start, end, step) for member, start, end in gaps.head(SHOWN).rows())
    more = f"; and {len(gaps) - SHOWN:,} more" if len(gaps) > SHOWN else ""
    return f"{count:,} missing: {shown}{more}"


def _line(topic: str, text: str) -> str:
    return f"  {topic:<10} {text}"

"""What a file holds, and what it would revise, worked out without sending any of it."""

import polars as pl

from fairwatt.client.answers import Item, Preview, PreviewTotal
from fairwatt.files import Table
from fairwatt.files.job import flag
from fairwatt.files.sending import QUANTILE
from fairwatt.files.table import KNOWN_AT, PRICES
from fairwatt.rules.inputs import Flag, forecast_is_possible, reading_is_possible, to_wh
from fairwatt.rules.late_data import why_overruled
from fairwatt_services.back_office.books.plants import plants
from fairwatt_services.back_office.office.access import Principal
from fairwatt_services.back_office.office.office import Office

LISTED_TOTALS = 1000
LISTED_ROWS = 50
_NAMES = dict(zip((*PRICES, "offer_kwh"), ("Day-ahead price", "Up price", "Down price", "Offers"), strict=True))

_SETTLED_READINGS = """
SELECT member AS name, period_start, arg_max(energy_wh, log_offset) / 1000 AS settled,
    arg_max(flags, log_offset)::INTEGER AS flags
FROM postings WHERE period_start BETWEEN $1 AND $2 AND member IN (SELECT name FROM previewed) GROUP BY ALL
"""
_SETTLED_PRICES = f"""
SELECT period_start, {", ".join(f"arg_max_null({name}, revision) AS {name}" for name in PRICES)}
FROM revisions WHERE period_start BETWEEN $1 AND $2 GROUP BY ALL
"""


def preview(office: Office, sender: Principal, table: Table) -> tuple[Preview, pl.DataFrame]:
    """Also returns the values that would count, as `name`, `period_start` and `value`, for a chart of each name."""
    rows = _with_problems(office, sender, table, _with_settled(office, table, _values(table)))
    ruled_out = rows.drop_nulls("problem").select("line", "period_start", member="name", reason="problem")
    rejected = pl.concat([table.rejected, ruled_out], how="diagonal").sort("line").drop("file")
    rows = rows.filter(pl.col("problem").is_null()).unique(["name", "period_start", "is_flow"], keep="last")
    rows = rows.with_columns(revises=_revises(table)).sort("name", "period_start")
    summary = Preview(
        understood=table.understood,
        warnings=list(table.warnings),
        rows=len(table.rows) - len(ruled_out),
        rejected=len(rejected),
        items=[Item(status="rejected", **row) for row in rejected.head(LISTED_ROWS).iter_rows(named=True)],
        revised_periods=rows.filter("revises")["period_start"].n_unique(),
        totals=_totals(table, rows),
    )
    return summary, rows.select("name", "period_start", "value")


def _values(table: Table) -> pl.DataFrame:
    """A row for each value, in the order in which they are sent. A forecast may show its middle quantile."""
    rows = table.rows.sort(KNOWN_AT[table.kind], "line")
    keys = ["line", "period_start"]
    if table.kind == "readings":
        flows = pl.col("stored_kwh").is_not_null()
        return rows.select(*keys, "estimated", name="member", value="energy_kwh", is_flow=flows)
    if table.kind == "forecasts":
        quantiles = sorted(filter(QUANTILE.fullmatch, rows.columns), key=lambda name: abs(float(name[1:-4]) - 50))
        return rows.select(*keys, name="member", value=pl.coalesce("forecast_kwh", *quantiles), is_flow=False)
    return _by_name(rows, keys, "value").with_columns(is_flow=False)


def _by_name(rows: pl.DataFrame, keys: list[str], value: str) -> pl.DataFrame:
    named = rows.unpivot([name for name in _NAMES if name in rows.columns], index=keys, value_name=value)
    return named.drop_nulls(value).with_columns(name=pl.col("variable").replace(_NAMES)).drop("variable")


def _with_settled(office: Office, table: Table, rows: pl.DataFrame) -> pl.DataFrame:
    """Adds the value that each period is `settled` on, and for a reading its `flags`."""
    if table.kind not in ("readings", "prices") or rows.is_empty():
        return rows.with_columns(settled=pl.lit(None, pl.Float64), flags=pl.lit(None, pl.Int32))
    with office.ledger.cursor() as ledger:
        ledger.register("previewed", rows.select("name").unique().to_arrow())
        query = _SETTLED_READINGS if table.kind == "readings" else _SETTLED_PRICES
        span = [rows["period_start"].min(), rows["period_start"].max()]
        settled = pl.DataFrame(ledger.sql(query, params=span).to_arrow_table())
    settled = settled if table.kind == "readings" else _by_name(settled, ["period_start"], "settled")
    return rows.join(settled, on=["name", "period_start"], how="left", maintain_order="left")


def _with_problems(office: Office, sender: Principal, table: Table, rows: pl.DataFrame) -> pl.DataFrame:
    """Foresees the commonest rejections. The services have the last word."""
    rows = rows.with_columns(problem=pl.lit(None, pl.String))
    calendar = office.calendar()
    if table.kind in ("forecasts", "offers"):
        now = office.now()
        periods = rows["period_start"].unique()
        closed = [period for period in periods if now > calendar.gate_of(period)]
        rows = flag(rows, pl.col("period_start").is_in(closed), "it is late: the gate has closed")
    if table.kind in ("prices", "offers"):
        return rows
    with office.ledger.cursor() as ledger:
        terms = plants(ledger, sender.member).rename({"member": "name"})
    rows = rows.join(terms, on="name", how="left", maintain_order="left")
    day = pl.from_epoch("period_start").dt.replace_time_zone("UTC").dt.convert_time_zone(calendar.timezone).dt.date()
    is_member = (day >= pl.col("joined")) & (day <= pl.col("left")).fill_null(True)
    rows = flag(rows, ~is_member.fill_null(False), pl.format("'{}' is not a member on {}", "name", day))
    rows = rows.with_columns(is_flow=pl.col("is_flow") | (pl.col("has_storage") & (pl.col("capacity_kw") == 0)))
    is_possible = reading_is_possible if table.kind == "readings" else forecast_is_possible
    capacity_wh = rows["capacity_kw"].fill_null(0).to_numpy() * 1000 * calendar.hours
    fits = pl.Series(is_possible(energy_wh=to_wh(rows["value"].to_numpy()), capacity_wh=capacity_wh))
    rows = flag(rows, ~fits & ~rows["is_flow"], "the value is beyond what the member's capacity allows in one period")
    return _with_overruled(rows) if table.kind == "readings" else rows


def _with_overruled(rows: pl.DataFrame) -> pl.DataFrame:
    """The books do not say who sent a reading, so only an estimate after an actual one can be foreseen."""
    has_actual = ((rows["flags"] & int(Flag.ESTIMATED)) == 0).fill_null(False) & ~rows["is_flow"].fill_null(False)
    never = pl.repeat(False, len(rows), eager=True).to_numpy()
    estimated = rows["estimated"].fill_null(False).to_numpy()
    reasons = why_overruled(
        estimated=estimated, from_member=never, has_actual=has_actual.to_numpy(), has_official=never
    )
    return flag(rows, pl.int_range(pl.len()).is_in(list(reasons)), next(iter(reasons.values()), ""))


def _revises(table: Table) -> pl.Expr:
    if table.kind != "readings":
        return (pl.col("value") != pl.col("settled")).fill_null(False)
    differs = (pl.col("value").clip(0) - pl.col("settled")).abs() >= 0.0005
    flags = pl.col("flags")
    was_guessed = (flags & int(Flag.NO_READING) != 0) | ((flags & int(Flag.ESTIMATED) != 0) & ~pl.col("estimated"))
    return ((differs | was_guessed) & ~pl.col("is_flow")).fill_null(False)


def _totals(table: Table, rows: pl.DataFrame) -> list[PreviewTotal]:
    value, period = pl.col("value"), pl.col("period_start")
    change = (value.clip(0) - pl.col("settled")).filter("revises").sum() * (table.kind == "readings")
    totals = rows.group_by("name", maintain_order=True).agg(
        periods=period.n_unique(),
        first_period=period.min(),
        last_period=period.max(),
        total=(value.mean() if table.kind == "prices" else value.sum()).round(3),
        revised_periods=pl.col("revises").sum(),
        change_kwh=change.round(3),
    )
    return [PreviewTotal(**row) for row in totals.head(LISTED_TOTALS).iter_rows(named=True)]

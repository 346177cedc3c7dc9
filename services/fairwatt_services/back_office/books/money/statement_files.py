"""Statements as CSV. Each format keeps its bytes for ever."""

from collections.abc import Iterator
from decimal import Decimal

import polars as pl
from duckdb import DuckDBPyConnection as Connection

from fairwatt.rules.money import to_decimal
from fairwatt_services.back_office.books.money.exports import cents_sql, csv_bytes, decimal_sql, stream_csv
from fairwatt_services.back_office.books.money.items import Section, sections_of
from fairwatt_services.back_office.books.money.statements import Statement
from fairwatt_services.back_office.books.money.terms import recorded_settings
from fairwatt_services.back_office.books.money.units import cents_to_decimal
from fairwatt_services.back_office.books.queries import value

_ESTIMATES = ("estimated", "simulated", "earlier_estimated")  # From format 2, each has its kWh and its periods.
_CHARGES = ("energy_fee", "share_fee", "monthly_fee", "adjustment", "vat")  # From format 3.


def statement_csv(ledger: Connection, statement: Statement) -> bytes:
    """The whole statement that this is a section of."""
    return sections_csv(sections_of(ledger, statement.number))


def sections_csv(sections: list[Section]) -> bytes:
    """A member's rows above `Amount of this statement` add up to it, and its rows from there on to its balance."""
    return csv_bytes(pl.concat(map(_frame, sections)))


def _frame(section: Section) -> pl.DataFrame:
    statement = section.statement
    schema = {"item": pl.String(), "energy_kwh": pl.Decimal(38, 3), "amount": pl.Decimal(38, 6)}
    about = {"statement": pl.lit(statement.reference), "member": pl.lit(statement.member)}
    frame = pl.DataFrame([*_exact_rows(section), *_whole_rows(section)], schema, orient="row")
    frame = frame.with_columns(**about, currency=pl.lit(statement.currency))
    estimates = _estimate_columns(statement) if statement.statement_format > 1 else ()
    return frame.select(*about, *schema, "currency", *estimates)


def _exact_rows(section: Section) -> Iterator[tuple[str, Decimal | None, Decimal]]:
    for line in section.lines:
        for part, micros in line.parts.items():
            energy_kwh = Decimal(line.energy_wh).scaleb(-3) if part == "Energy" else None
            yield f"{line.title}: {part[0].lower()}{part[1:]}", energy_kwh, to_decimal(micros)
    yield "Remainder brought forward", None, to_decimal(section.statement.carried_in_micros)
    yield "Remainder carried forward", None, to_decimal(-section.statement.carried_out_micros)


def _whole_rows(section: Section) -> list[tuple[str, None, Decimal]]:
    statement = section.statement
    cents = {item.title: item.cents for item in section.items if item.kind in ("monthly_fee", "adjustment")}
    cents |= {"VAT": statement.vat_cents} if statement.vat_cents else {}
    cents |= {
        "Amount of this statement": statement.amount_cents,
        "Previous balance": statement.opening_cents,
        "Paid out since": -statement.paid_cents,
        "Returned by the bank": statement.returned_cents,
        "Balance": statement.balance_cents,
    }
    return [(item, None, cents_to_decimal(amount, statement.currency)) for item, amount in cents.items()]


def _estimate_columns(statement: Statement) -> Iterator[pl.Expr]:
    """They are about the whole statement, so only the first row has them."""
    first = pl.when(pl.int_range(pl.len()) == 0)
    for name in _ESTIMATES:
        energy_kwh = Decimal(getattr(statement, f"{name}_wh")).scaleb(-3)
        yield first.then(pl.lit(energy_kwh, pl.Decimal(38, 3))).alias(f"{name}_kwh")
        yield first.then(getattr(statement, f"{name}_periods")).alias(f"{name}_periods")


def month_csv(ledger: Connection, month: str) -> Iterator[bytes]:
    """A row for each member on a month's statements."""
    currency = recorded_settings(ledger).currency
    exact = (f"{decimal_sql(f'{name}_micros', 6)} AS {name}" for name in ("earned", "carried_in", "carried_out"))
    names = ("amount", "opening", "paid", "returned", "balance")
    whole = (f"{cents_sql(f'{name}_cents', currency)} AS {name}" for name in names)
    columns = [*exact, *whole, "$currency AS currency"]
    statement_format = value(ledger, "SELECT statement_format FROM closings WHERE month = $month", month=month) or 1
    if statement_format > 1:
        columns += (f"{decimal_sql(f'{name}_wh', 3)} AS {name}_kwh, {name}_periods" for name in _ESTIMATES)
    if statement_format > 2:
        columns += ("owner", *(f"{cents_sql(f'{name}_cents', currency)} AS {name}" for name in _CHARGES))
    query = f"""SELECT printf('%s-%06d', month, number) AS statement, member, name, {", ".join(columns)}
        FROM statements WHERE month = $month ORDER BY number, member"""
    return stream_csv(ledger, query, month=month, currency=currency)

"""Reads issued statements."""

from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal
from typing import Literal

import polars as pl
from duckdb import DuckDBPyConnection as Connection

from fairwatt.rules.money import to_decimal
from fairwatt_services.back_office.books.money.exports import cents_sql, csv_bytes, decimal_sql, stream_csv
from fairwatt_services.back_office.books.money.terms import recorded_settings
from fairwatt_services.back_office.books.money.units import cents_to_decimal, month_name
from fairwatt_services.back_office.books.queries import rows, value

NEWEST_FORMAT = 2

_STATEMENTS = """
SELECT statements.*, cooperative, currency, "at" AS issued_at, unsettled_periods, statement_format
FROM statements JOIN closings USING (month)
"""
_TITLES = {"month": "{}", "correction": "Corrections to {}", "late": "Settled late for {}"}
_ESTIMATES = ("estimated", "simulated", "earlier_estimated")  # From format 2, each has its kWh and its periods.


@dataclass(frozen=True)
class Statement:
    """earned + carried in = amount + carried out, and opening - paid + returned + amount = balance."""

    number: int
    month: str
    member: str
    name: str | None
    cooperative: str
    currency: str
    issued_at: int
    unsettled_periods: int  # Of its month, when it was issued. They come on a later statement.
    earned_micros: int
    carried_in_micros: int
    amount_cents: int
    carried_out_micros: int
    opening_cents: int
    paid_cents: int
    returned_cents: int
    balance_cents: int
    statement_format: int
    # What was still estimated when it was issued; None in format 1.
    estimated_periods: int | None  # Readings of its month.
    estimated_wh: int | None
    simulated_periods: int | None  # Storage flows of its month.
    simulated_wh: int | None
    earlier_estimated_periods: int | None  # Periods of earlier months with either.
    earlier_estimated_wh: int | None  # The readings among those.

    @property
    def reference(self) -> str:
        return reference_of(self.month, self.number)

    @property
    def amount(self) -> Decimal:
        return cents_to_decimal(self.amount_cents, self.currency)


@dataclass(frozen=True)
class StatementLine:
    """The statement's own month, or what has changed in an earlier one."""

    for_month: str
    kind: Literal["month", "correction", "late"]
    periods: int
    energy_wh: int
    energy_micros: int
    balancing_micros: int
    accuracy_micros: int
    storage_micros: int
    micros: int

    @property
    def title(self) -> str:
        return _TITLES[self.kind].format(month_name(self.for_month))

    @property
    def parts(self) -> dict[str, int]:
        """The energy line, and each other that is not zero."""
        others = {"Balancing": self.balancing_micros, "Accuracy": self.accuracy_micros, "Storage": self.storage_micros}
        return {"Energy": self.energy_micros} | {name: micros for name, micros in others.items() if micros}


def reference_of(month: str, number: int) -> str:
    return f"{month}-{number:06}"


def list_statements(
    ledger: Connection, *, member: str | None = None, month: str | None = None, limit: int = 1000, offset: int = 0
) -> list[Statement]:
    """The newest month first, and then by number."""
    query = f"""{_STATEMENTS} WHERE ($member IS NULL OR member = $member) AND ($month IS NULL OR month = $month)
        ORDER BY month DESC, number LIMIT $limit OFFSET $offset"""
    return [Statement(**row) for row in rows(ledger, query, member=member, month=month, limit=limit, offset=offset)]


def find_statement(ledger: Connection, number: int) -> Statement | None:
    """Whoever it belongs to; `office.books.statement_for` checks the reader."""
    found = rows(ledger, f"{_STATEMENTS} WHERE number = $number", number=number) if 0 < number < 2**62 else []
    return Statement(**found[0]) if found else None


def statement_lines(ledger: Connection, statement: Statement) -> list[StatementLine]:
    query = """SELECT * EXCLUDE (month, member) FROM statement_lines WHERE month = $month AND member = $member
        ORDER BY for_month DESC, kind DESC"""
    return [StatementLine(**row) for row in rows(ledger, query, month=statement.month, member=statement.member)]


def statement_csv(ledger: Connection, statement: Statement) -> bytes:
    """The rows above `Amount of this statement` add up to it, and the rows from there on to the balance."""
    items: list[tuple[str, Decimal | None, Decimal]] = [
        (
            f"{line.title}: {part.lower()}",
            Decimal(line.energy_wh).scaleb(-3) if part == "Energy" else None,
            to_decimal(micros),
        )
        for line in statement_lines(ledger, statement)
        for part, micros in line.parts.items()
    ]
    items.append(("Remainder brought forward", None, to_decimal(statement.carried_in_micros)))
    items.append(("Remainder carried forward", None, to_decimal(-statement.carried_out_micros)))
    account = {
        "Amount of this statement": statement.amount_cents,
        "Previous balance": statement.opening_cents,
        "Paid out since": -statement.paid_cents,
        "Returned by the bank": statement.returned_cents,
        "Balance": statement.balance_cents,
    }
    items += [(item, None, cents_to_decimal(cents, statement.currency)) for item, cents in account.items()]
    schema = {"item": pl.String(), "energy_kwh": pl.Decimal(38, 3), "amount": pl.Decimal(38, 6)}
    about = {"statement": pl.lit(statement.reference), "member": pl.lit(statement.member)}
    frame = pl.DataFrame(items, schema, orient="row").with_columns(**about, currency=pl.lit(statement.currency))
    estimates = _estimate_columns(statement) if statement.statement_format > 1 else ()
    return csv_bytes(frame.select(*about, *schema, "currency", *estimates))


def _estimate_columns(statement: Statement) -> Iterator[pl.Expr]:
    """They are about the whole statement, so only the first row has them."""
    first = pl.when(pl.int_range(pl.len()) == 0)
    for name in _ESTIMATES:
        energy_kwh = Decimal(getattr(statement, f"{name}_wh")).scaleb(-3)
        yield first.then(pl.lit(energy_kwh, pl.Decimal(38, 3))).alias(f"{name}_kwh")
        yield first.then(getattr(statement, f"{name}_periods")).alias(f"{name}_periods")


def month_csv(ledger: Connection, month: str) -> Iterator[bytes]:
    """A row for each of a month's statements."""
    currency = recorded_settings(ledger).currency
    exact = (f"{decimal_sql(f'{name}_micros', 6)} AS {name}" for name in ("earned", "carried_in", "carried_out"))
    names = ("amount", "opening", "paid", "returned", "balance")
    whole = (f"{cents_sql(f'{name}_cents', currency)} AS {name}" for name in names)
    columns = [*exact, *whole, "$currency AS currency"]
    if value(ledger, "SELECT statement_format > 1 FROM closings WHERE month = $month", month=month):
        columns += (f"{decimal_sql(f'{name}_wh', 3)} AS {name}_kwh, {name}_periods" for name in _ESTIMATES)
    query = f"""SELECT printf('%s-%06d', month, number) AS statement, member, name, {", ".join(columns)}
        FROM statements WHERE month = $month ORDER BY number"""
    return stream_csv(ledger, query, month=month, currency=currency)

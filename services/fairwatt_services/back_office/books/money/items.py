"""A statement's amounts in whole cents, as its page and its invoice list them."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby
from typing import Literal

from duckdb import DuckDBPyConnection as Connection

from fairwatt_services.back_office.books.money.statements import (
    ENERGY_FEE,
    MONTHLY_FEE,
    SHARE_FEE,
    Statement,
    StatementLine,
    statements_between,
)
from fairwatt_services.back_office.books.money.units import micros_per_cent, month_name, nearest
from fairwatt_services.back_office.books.queries import Row, rows

STATEMENTS_PER_READ = 2000

_THEIRS = "(SELECT month, member FROM statements WHERE number BETWEEN $first AND $last)"
_LINES = f"""
SELECT * EXCLUDE (month) FROM statement_lines SEMI JOIN {_THEIRS} USING (month, member)
ORDER BY for_month DESC, kind DESC
"""
_ADJUSTED = f"""
FROM member_adjustments a SEMI JOIN {_THEIRS} s ON stated_in = s.month AND a.member = s.member ORDER BY number
"""
_ENERGY = {"month": "Energy in {}", "correction": "Corrections to {}", "late": "Energy in {}, settled late"}


@dataclass(frozen=True)
class Item:
    kind: Literal["pay", "fee", "monthly_fee", "adjustment"]
    title: str
    cents: int
    energy_wh: int | None = None
    on_invoice: bool = True


@dataclass(frozen=True)
class Section:
    """One plant on a statement. Its items and its VAT add up to its amount."""

    statement: Statement
    lines: list[StatementLine]
    items: list[Item]

    @property
    def plant(self) -> str:
        member, name = self.statement.member, self.statement.name
        return f"{name} ({member})" if name and name != member else member


def sections_of(ledger: Connection, number: int) -> list[Section]:
    return _sections(ledger, number, number)


def statement_lines(ledger: Connection, statement: Statement) -> list[StatementLine]:
    return next(section.lines for section in sections_of(ledger, statement.number) if section.statement == statement)


def month_sections(ledger: Connection, month: str) -> Iterator[list[Section]]:
    """The sections of each of a month's statements."""
    (span,) = rows(ledger, "SELECT min(number) AS first, max(number) AS last FROM statements WHERE month = $m", m=month)
    for first in range(span["first"] or 1, (span["last"] or 0) + 1, STATEMENTS_PER_READ):
        some = _sections(ledger, first, min(first + STATEMENTS_PER_READ - 1, span["last"]))
        yield from (list(same) for _, same in groupby(some, lambda section: section.statement.number))


def _sections(ledger: Connection, first: int, last: int) -> list[Section]:
    """The statements from the first to the last are of one month."""
    statements = statements_between(ledger, first, last)
    lines, adjustments = defaultdict(list), defaultdict(list)
    for line in rows(ledger, _LINES, first=first, last=last) if statements else ():
        member = line.pop("member")
        lines[member].append(StatementLine(**line))
    for share in rows(ledger, _ADJUSTED, first=first, last=last) if statements else ():
        adjustments[share["member"]].append(_adjustment(share))
    return [_section(each, lines[each.member], adjustments[each.member]) for each in statements]


def _section(statement: Statement, lines: list[StatementLine], adjustments: list[Item]) -> Section:
    return Section(statement, lines, [*_pay(statement, lines), *_fees(statement, lines), *adjustments])


def _pay(statement: Statement, lines: list[StatementLine]) -> Iterator[Item]:
    """Each line is rounded to the nearest cent, and the first takes up what that and the remainders leave."""
    unit = micros_per_cent(statement.currency)
    others = [nearest(line.micros - line.energy_fee_micros - line.share_fee_micros, unit) for line in lines[1:]]
    for line, cents in zip(lines, [statement.pay_cents - sum(others), *others], strict=False):
        yield Item("pay", _ENERGY[line.kind].format(month_name(line.for_month)), cents, line.energy_wh)


def _fees(statement: Statement, lines: list[StatementLine]) -> Iterator[Item]:
    by_period = {ENERGY_FEE: statement.energy_fee_cents, SHARE_FEE: statement.share_fee_cents}
    yield from (Item("fee", title, cents) for title, cents in by_period.items() if cents)
    for line in (line for line in lines if line.monthly_fee_cents):
        yield Item("monthly_fee", f"{MONTHLY_FEE}, {month_name(line.for_month)}", line.monthly_fee_cents)


def _adjustment(share: Row) -> Item:
    reversal = f", reversing {share['reverses']}" if share["reverses"] else ""
    by_energy = f", shared by energy in {month_name(share['month'])}" if share["borne_by"] == "all" else ""
    title = f"Adjustment {share['number']}{reversal or by_energy}: {share['reason']}"
    return Item("adjustment", title, share["amount_cents"], on_invoice=share["on_invoice"])

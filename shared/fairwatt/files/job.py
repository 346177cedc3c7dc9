"""The context in which one file is read, and helpers for messages about it."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field

import polars as pl

from fairwatt.errors import InputError
from fairwatt.files.options import ReadOptions
from fairwatt.files.table import REJECTED, Kind, Table
from fairwatt.files.whole import AT_ONCE, WholeFile
from fairwatt.settings import Settings


@dataclass
class Job:
    """Holds what the caller asked for, and collects notes and warnings while the file is read."""

    kind: Kind
    name: str
    settings: Settings
    options: ReadOptions
    understood: dict[str, str] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    used_choices: set[str] = field(default_factory=set)
    currency: str | None = None
    whole: WholeFile = AT_ONCE

    @property
    def is_series(self) -> bool:
        return self.kind not in ("members", "storage")

    @property
    def step(self) -> int | None:
        """The cooperative's period in seconds, unless the file is to decide it."""
        return None if "period_minutes" in self.options.unset else self.settings.period_minutes * 60

    def error(self, problem: str, *, line: int | None = None) -> InputError:
        return InputError(f"{self.name}{f', line {line}' if line else ''}: {problem}")

    def question(self, problem: str, *, option: str, edit: str | None = None, line: int | None = None) -> InputError:
        """Makes the error for a file that is ambiguous.

        The message offers two remedies: to give the command-line `option`, or to make the `edit` in the file.
        """
        fixes = [edit] if edit else []
        if self.options.importing:
            fixes.insert(0, f"give {option}")
        elif self.options.given_in == "upload" and (choices := _as_choices(option)):
            fixes.insert(0, f"choose {choices}")
        elif self.is_series:
            fixes.append(f"convert the file with `fairwatt import {self.kind}` and {option}")
        return self.error(f"{problem}; {', or '.join(fixes)}", line=line)

    def table(
        self, rows: pl.DataFrame, rejected: pl.DataFrame | None = None, *, period_minutes: int | None = None
    ) -> Table:
        return Table(
            self.kind,
            self.name,
            rows,
            REJECTED.to_frame() if rejected is None else rejected,
            self.understood,
            tuple(dict.fromkeys(self.warnings)),
            period_minutes,
            self.currency,
            frozenset(self.used_choices),
        )

    def check_limit(self, count: int, limit: int, what: str) -> None:
        if count > limit:
            raise self.error(f"a file may hold at most {limit:,} {what}, and this holds more; split it")


def _as_choices(options: str) -> str | None:
    """Spells options as an upload does. It has none for what the cooperative's settings decide.

    >>> _as_choices("--date-order day-first or --column 'a --b c'")
    "date_order=day-first or column='a --b c'"
    """
    if options.startswith(("--period-minutes", "--currency")):
        return None
    option = r"'[^']*'|--([a-z-]+)( (?!with ))?"
    return re.sub(option, lambda m: m[1].replace("-", "_") + "=" * bool(m[2]) if m[1] else m[0], options)


def quote(text: object) -> str:
    """Quotes a user's text for a message, shortened and without control characters."""
    shown = "".join(character if character.isprintable() else "?" for character in str(text)[:81])
    return f"'{shown[:77]}...'" if len(shown) > 80 else f"'{shown}'"


def quote_cell(cell: pl.Expr) -> pl.Expr:
    return "'" + cell.fill_null("").str.slice(0, 60).str.replace_all(r"\p{Cc}", "?") + "'"


def listing(texts: Iterable[object], most: int = 20) -> str:
    """
    >>> listing("abc", most=2)
    "'a', 'b' and 1 more"
    """
    every = list(texts)
    more = f" and {len(every) - most:,} more" if len(every) > most else ""
    return ", ".join(quote(text) for text in every[:most]) + more


def flag(rows: pl.DataFrame, where: pl.Expr | pl.Series, reason: pl.Expr | str) -> pl.DataFrame:
    """Records `reason` as the `problem` of the rows where the condition holds. A row keeps its first problem."""
    rows = rows.with_columns(_where=where)
    if rows["_where"].any():
        text = pl.lit(reason) if isinstance(reason, str) else reason
        rows = rows.with_columns(problem=pl.coalesce("problem", pl.when("_where").then(text)))
    return rows.drop("_where")

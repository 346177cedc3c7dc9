"""Which columns give which values, and in what unit."""

import re
from dataclasses import dataclass, field, replace

import polars as pl

from fairwatt.errors import InputError
from fairwatt.files.job import Job, flag, listing, quote
from fairwatt.files.numbers import NUMBER, read_numbers, unit_in_cells, why_unread
from fairwatt.files.series.choosing import label_columns, label_hint
from fairwatt.files.sheets.counting import check_rows
from fairwatt.files.sheets.sheet import Sheet
from fairwatt.files.units import Unit, unit_of
from fairwatt.files.vocabulary import Column

# No market that trades in these currencies has ever paid more for a MWh.
_PRICE_CEILINGS = dict.fromkeys(("EUR", "GBP", "USD", "CHF", "AUD"), 25_000.0)
_MARGIN = 2  # A value above this many hours of the whole cooperative at full power is not believable.


@dataclass(frozen=True)
class Sources:
    """The columns that hold a file's values.

    A block maps each field to its column. There are several blocks if each member has a column of its own, or if
    columns are to be added up.
    """

    blocks: list[dict[str, Column]]
    units: dict[Column, Unit]
    members: list[str] = field(default_factory=list)
    member_column: Column | None = None

    @property
    def fields(self) -> list[str]:
        return list(self.blocks[0])


def holds_numbers(sheet: Sheet, column: Column) -> bool:
    return sheet.mostly(column, NUMBER)


def stated_unit(job: Job, sheet: Sheet, column: Column) -> Unit:
    """The unit from the title, or else from a column of units, the cells, `--unit` or a line above."""
    given = unit_of(job.options.unit or "")
    unit = column.unit.completed_by(Unit() if column.unit.symbol else _unit_column(job, sheet))
    unit = unit.completed_by(unit_in_cells(sheet, column))
    if job.kind == "prices":
        unit = _with_currency_column(job, sheet, column, unit)
    if unit.symbol and given.symbol and not given.agrees_with(unit):
        job.warnings.append(f"--unit is not applied to {quote(column.title)}, which the file gives in {unit}")
    above = {found for line in sheet.titles if (found := _unit_in_title(line))}
    return unit.completed_by(given).completed_by(above.pop() if len(above) == 1 else Unit())


def _with_currency_column(job: Job, sheet: Sheet, column: Column, unit: Unit) -> Unit:
    """Completes a price's unit from the sheet's column of currencies.

    A title may name another currency only if the sheet has several columns of money.
    """
    labelled = _only_label(job, sheet, "currency")
    if labelled.agrees_with(unit) or sum(other.unit.is_money for other in sheet.columns) > 1:
        return unit.completed_by(labelled)
    if sheet.publisher == "ENTSO-E":
        job.warnings.append(f"the column of currencies says {labelled}, and overrules {quote(column.title)}")
        return replace(unit, currency=labelled.currency)
    raise job.error(f"{quote(column.title)} and the column of currencies, {labelled}, disagree; correct one")


def _unit_in_title(line: str) -> Unit:
    """Finds a unit in a line above the header.

    It ignores the size of a plant, as in '2 MW turbine', and a name that looks like a currency, as in 'Ron'.
    """
    unit = unit_of(line)
    return unit if unit.symbol and not re.search(r"(?i)\d\s*[kmg]?w", line[:300]) else Unit()


def _row_sizes(sheet: Sheet) -> pl.Series | None:
    """Each row's unit in kWh, if a column of units mixes Wh, kWh and MWh."""
    column = sheet.first("unit")
    units = {label: unit_of(label) for label in sheet.distinct(column)[:100]} if column else {}
    if column is None or len(units) < 2 or not all(u.symbol and not (u.is_power or u.is_money) for u in units.values()):
        return None
    sizes = {label: unit.kilos for label, unit in units.items()}
    return sheet.cells[column.key].replace_strict(sizes, default=float("nan"), return_dtype=pl.Float64)


def _unit_column(job: Job, sheet: Sheet) -> Unit:
    if job.kind != "prices" and _row_sizes(sheet) is not None:
        return Unit("kWh")
    return _only_label(job, sheet, "unit") or _unit_in_labels(job, sheet)


def _unit_in_labels(job: Job, sheet: Sheet) -> Unit:
    """The unit that every label of a column gives in brackets, as 'Active Export Interval (kW)' does."""
    for column in label_columns(sheet):
        if column.role in ("member", "meter") or not sheet.mostly(column, r"(?i)[(\[][^\d()]*wh?[)\]]"):
            continue
        units = {unit_of(label) for label in sheet.distinct(column)[:100]}
        if len(units) > 1:
            raise _mixed(job, sheet, column)
        return units.pop()
    return Unit()


def _mixed(job: Job, sheet: Sheet, column: Column) -> InputError:
    problem = f"{quote(column.title)} mixes {listing(sheet.distinct(column))}"
    return job.question(problem, option=f"--column with one of them, such as {label_hint(job, sheet, column)}")


def _only_label(job: Job, sheet: Sheet, role: str) -> Unit:
    column = sheet.first(role)
    labels = sheet.distinct(column)[:100] if column else []
    units = {unit_of(label) or Unit(None, label.upper() if role == "currency" else None) for label in labels}
    if column and len(units) > 1:
        raise _mixed(job, sheet, column)
    return units.pop() if units else Unit()


def read_values(job: Job, sheet: Sheet, sources: Sources) -> pl.DataFrame:
    """Reads the values of every block, one block below another, in kWh, kW or per MWh.

    Each row also gets a `problem`, and a flag `power` that is true for kW. If the sheet has several columns of
    qualities, each row gets its `own_quality`.
    """
    check_rows(job, len(sheet.cells) * len(sources.blocks))
    numbers = read_numbers(job, sheet, sources.units, ceiling=_ceiling(job))
    if job.kind != "prices" and (sizes := _row_sizes(sheet)) is not None:
        numbers = numbers.with_columns((numbers[c.key] * sizes).round(9) for c in sources.units if not c.unit.symbol)
    size = {c: unit.per_mwh if job.kind == "prices" else unit.kilos for c, unit in sources.units.items()}
    is_power = [sources.units[next(iter(block.values()))].is_power for block in sources.blocks]
    block = pl.int_range(len(sheet.cells) * len(is_power), eager=True) // max(len(sheet.cells), 1)
    problem = pl.concat([sheet.cells["problem"]] * len(is_power))
    rows = pl.DataFrame({"block": block, "problem": problem, "power": pl.Series(is_power).gather(block)})
    for name in sources.fields:
        columns = [one[name] for one in sources.blocks]
        values = pl.concat([_scaled(numbers[column.key], size[column]).alias(name) for column in columns])
        rows = _refuse_non_numbers(job, rows.with_columns(values), name, sheet, columns)
    if job.kind == "readings" and len(sheet.having("quality") or sheet.having("status")) > 1:
        qualities = (_own_quality(sheet, next(iter(one.values()))) for one in sources.blocks)
        rows = rows.with_columns(own_quality=pl.concat(qualities))
    return rows


def _own_quality(sheet: Sheet, values: Column) -> pl.Series:
    """Of several columns of qualities, the one that describes a column of values is the next to its right."""
    qualities = sheet.having("quality") or sheet.having("status")
    later = sheet.columns[sheet.columns.index(values) :] if values in sheet.columns else ()
    return sheet.cells[next((column for column in later if column in qualities), qualities[0]).key]


def _scaled(values: pl.Series, size: float) -> pl.Series:
    return values if size == 1 else (values * size).round(9)


def _ceiling(job: Job) -> float | None:
    if job.kind == "prices":
        return _PRICE_CEILINGS.get(job.currency or job.settings.currency)
    capacity_kw = job.options.surroundings.capacity_kw
    return capacity_kw and _MARGIN * capacity_kw


def _refuse_non_numbers(job: Job, rows: pl.DataFrame, name: str, sheet: Sheet, columns: list[Column]) -> pl.DataFrame:
    bad = ~rows[name].is_finite().fill_null(True)
    if not bad.any():
        return rows
    text = pl.concat([sheet.cells[column.key].alias("text") for column in columns])
    rows = rows.with_columns(pl.when(~bad).then(pl.col(name)).alias(name))
    if job.kind == "prices":
        bad &= text.str.to_lowercase() != "nan"  # How data tools write a price that is not known.
    title = columns[0].title[:60] if len(columns) == 1 else name
    return flag(rows, bad, f"{title}: " + why_unread(pl.lit(text)))

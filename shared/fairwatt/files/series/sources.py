"""Which columns give which values, and in what unit."""

from dataclasses import dataclass, field

import polars as pl

from fairwatt.files.job import Job, flag, listing, quote, quote_cell
from fairwatt.files.numbers import NUMBER, read_numbers, unit_in_cells
from fairwatt.files.sheets.sheet import Sheet
from fairwatt.files.units import Unit, unit_of
from fairwatt.files.vocabulary import Column

# No market that trades in these has paid more for a MWh.
_PRICE_CEILINGS = dict.fromkeys(("EUR", "GBP", "USD", "CHF", "AUD"), 25_000.0)
_MARGIN = 2  # Times the whole cooperative's hour at full power, beyond which no value is believable.


@dataclass(frozen=True)
class Sources:
    """Each block gives every row one set of values. There are several where each column is a member's."""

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
    unit = column.unit
    if unit.symbol is None:
        found = _only_label(job, sheet, "unit") or unit_in_cells(sheet, column)
        unit = Unit(found.symbol, unit.currency or found.currency, found.in_cents)
    if unit.symbol and given.symbol and not given.agrees_with(unit):
        job.warnings.append(f"--unit is not applied to {quote(column.title)}, which the file gives in {unit}")
    if unit.symbol is None:
        above = {found for line in sheet.titles if (found := _unit_in_title(line))}
        found = given or (above.pop() if len(above) == 1 else Unit())
        unit = Unit(found.symbol, unit.currency or found.currency, found.in_cents)
    return Unit(unit.symbol, unit.currency or _only_label(job, sheet, "currency").currency, unit.in_cents)


def _unit_in_title(line: str) -> Unit:
    """Not the size of a plant, as in '2 MW turbine'."""
    return Unit() if pl.Series([line]).str.contains(r"(?i)\d\s*[kmg]?w").item() else unit_of(line)


def _only_label(job: Job, sheet: Sheet, role: str) -> Unit:
    column = sheet.first(role)
    labels = sheet.distinct(column)[:100] if column else []
    units = {unit_of(label) or Unit(None, label.upper() if role == "currency" else None) for label in labels}
    if column and len(units) > 1:
        raise job.question(f"{quote(column.title)} mixes {listing(labels)}", option="--column with one of them")
    return units.pop() if units else Unit()


def read_values(job: Job, sheet: Sheet, sources: Sources) -> pl.DataFrame:
    """The blocks one below another, in kWh, kW or per MWh, each row with a `problem` and a `power` flag."""
    numbers = read_numbers(job, sheet, sources.units, ceiling=_ceiling(job))
    size = {c: unit.per_mwh if job.kind == "prices" else unit.kilos for c, unit in sources.units.items()}
    is_power = [sources.units[next(iter(block.values()))].is_power for block in sources.blocks]
    block = pl.int_range(len(sheet.cells) * len(is_power), eager=True) // max(len(sheet.cells), 1)
    rows = pl.DataFrame(
        {
            "problem": pl.concat([sheet.cells["problem"]] * len(is_power)),
            "power": pl.Series(is_power).gather(block),
        }
    )
    for name in sources.fields:
        columns = [block[name] for block in sources.blocks]
        values = pl.concat([_scaled(numbers[column.key], size[column]).alias(name) for column in columns])
        rows = _refuse_non_numbers(job, rows.with_columns(values), name, sheet, columns)
    return rows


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
    return flag(rows, bad, f"{title}: " + quote_cell(pl.lit(text)) + " is not a finite number in the column's unit")

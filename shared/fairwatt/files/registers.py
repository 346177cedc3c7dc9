"""Reads the files of members and of storage devices.

One bad row refuses the whole file, because leaving a member out would pay its money to the others.
"""

import re
import unicodedata

import polars as pl

from fairwatt.errors import InputError
from fairwatt.events.owners import OWNER_DETAILS
from fairwatt.events.sites import SITE_DETAILS
from fairwatt.files.ids import BAD_ID, is_bad_id
from fairwatt.files.job import Job, flag, listing, quote, quote_cell
from fairwatt.files.limits import MAX_NAME_CHARACTERS
from fairwatt.files.numbers import read_numbers, unit_in_cells, why_unread
from fairwatt.files.owner_columns import owner_columns, read_owners
from fairwatt.files.sheets.header import clean_text, total_pattern
from fairwatt.files.sheets.sheet import UNKNOWN, Sheet
from fairwatt.files.site_columns import read_sites, site_columns
from fairwatt.files.table import SCHEMAS, Table
from fairwatt.files.times.stamps import date_order, read_stamps
from fairwatt.files.times.zones import DAY
from fairwatt.files.units import Unit
from fairwatt.files.unused_columns import note_unused
from fairwatt.files.vocabulary import Column
from fairwatt.rules.inputs import MAX_CAPACITY_KW, MAX_ENERGY_KWH
from fairwatt.settings.pay import MAX_PRICE_PER_MWH

_REQUIRED = ("member", "capacity_kw", "capacity_kwh", "charge_kw", "discharge_kw")
_CAPACITY = pl.col("capacity_kwh")
_DEFAULTS = {
    "group": pl.lit("all"),
    "min_kwh": pl.lit(0.0),
    "reserve_kwh": pl.lit(0.0),
    "initial_kwh": pl.max_horizontal(_CAPACITY / 2, "min_kwh"),
    "charge_efficiency": pl.lit(1.0),
    "discharge_efficiency": pl.lit(1.0),
    "cost_per_mwh": pl.lit(0.0),
}
_POWER = (0, MAX_CAPACITY_KW, f"from 0 to {MAX_CAPACITY_KW:,.0f}")
_EFFICIENCY = (0.01, 1, "from 0.01 to 1, such as 0.95")
_CHARGE = (0, _CAPACITY, "from 0 to capacity_kwh")
_RULES: dict[str, tuple[float, float | pl.Expr, str]] = {
    "capacity_kw": _POWER,
    "capacity_kwh": (0.001, MAX_ENERGY_KWH, f"from 0.001 to {MAX_ENERGY_KWH:,.0f}"),
    "charge_kw": _POWER,
    "discharge_kw": _POWER,
    "min_kwh": _CHARGE,
    "reserve_kwh": (0, _CAPACITY, "from 0 to capacity_kwh, or the device can never reach it"),
    "initial_kwh": _CHARGE,
    "charge_efficiency": _EFFICIENCY,
    "discharge_efficiency": _EFFICIENCY,
    "cost_per_mwh": (0, MAX_PRICE_PER_MWH, f"from 0 to {MAX_PRICE_PER_MWH:,}"),
}
_MARKS = dict.fromkeys(("yes", "y", "true", "1", "x"), True) | dict.fromkeys(("no", "n", "false", "0"), False)
_SHOWN_PROBLEMS = 10
_METERING_POINT = "meter|metering point|nmi|mpan|ean|gsrn|malo"
# Registers write "always" as a day such as 1900-01-01, and "still a member" as one such as 9999-12-31.
_ANY_DAY_IN = r"^(?:(?:{0})[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.](?:{0}))(?:[T ]|$)"
_OPEN_ENDS = {"joined": _ANY_DAY_IN.format(r"0001|1899|19[0-6]\d|1970"), "left": _ANY_DAY_IN.format("2999|3000|9999")}


def read_register(job: Job, sheet: Sheet) -> Table:
    schema = SCHEMAS[job.kind]
    columns = _columns(job, sheet) | (owner_columns(job, sheet) | site_columns(sheet) if job.kind == "members" else {})
    note_unused(job, sheet, list(columns.values()))
    rows = sheet.cells.select("line", "problem", *(pl.col(c.key).alias(name) for name, c in columns.items()))
    rows = _read_numbers(job, sheet, rows, {name: c for name, c in columns.items() if name in _RULES})
    rows = _read_days(job, _read_texts(rows), [name for name in ("joined", "left") if name in columns])
    rows = _read_marks(rows) if "can_curtail" in columns else rows
    rows = rows.with_columns(
        pl.lit(None, dtype).alias(name) for name, dtype in schema.items() if name not in rows.columns
    )
    rows = _without_total(job, sheet, rows)
    rows = read_sites(job, read_owners(job, rows)) if job.kind == "members" else rows
    rows = rows.with_columns(pl.col(name).fill_null(value) for name, value in _DEFAULTS.items() if name in schema)
    rows = rows.unique([*schema.keys() - {"line"}, "problem"], keep="first", maintain_order=True)
    _refuse_problems(job, _check(rows))
    if "group" in schema:
        _refuse_twin_groups(job, rows["group"].unique(maintain_order=True).to_list())
    return job.table(rows.select(list(schema)))


def _columns(job: Job, sheet: Sheet) -> dict[str, Column]:
    columns: dict[str, Column] = {}
    for name in (name for name in list(SCHEMAS[job.kind])[1:] if name not in (*OWNER_DETAILS, *SITE_DETAILS)):
        found = sheet.having("capacity" if name.startswith("capacity") else name)
        if name == "member":
            found = found or sheet.having("meter") or sheet.having("name")
        if name == "meter_id":
            found = _meter_columns(sheet, columns["member"])[:1]
        if name.startswith("capacity"):
            found = [column for column in found if column.unit.is_power == (name == "capacity_kw")] or found
        if len(found) > 1:
            raise job.error(f"{listing(column.title for column in found)} could each be {name}; keep one")
        if not found and name in _REQUIRED:
            raise job.error(f"there is no column {name} (found {listing(c.title for c in sheet.columns)})")
        if found:
            columns[name] = found[0]
    return columns


def _meter_columns(sheet: Sheet, member: Column) -> list[Column]:
    """The columns of metering points, best first. A column such as 'site' or 'id' is none."""
    found = [column for column in sheet.having("meter") if column != member and column.mentions(_METERING_POINT)]
    return sorted(found, key=lambda column: (column.name != "meter id", column.mentions("meter")))


def _unit(job: Job, sheet: Sheet, name: str, column: Column) -> Unit:
    if name.endswith("efficiency"):
        return Unit()
    unit = column.unit.completed_by(unit_in_cells(sheet, column))
    if unit.symbol is None or unit.is_power != name.endswith("_kw"):
        raise job.error(f"{quote(column.title)} does not state a unit that fits; title it {name}")
    if not unit.allows(job.settings.currency):
        raise job.error(f"{quote(column.title)} is not in the cooperative's currency, {job.settings.currency}")
    return unit


def _read_numbers(job: Job, sheet: Sheet, rows: pl.DataFrame, columns: dict[str, Column]) -> pl.DataFrame:
    units = {column: _unit(job, sheet, name, column) for name, column in columns.items()}
    numbers = read_numbers(job, sheet, units, ceiling=None)
    for name, column in columns.items():
        size = units[column].per_mwh if name == "cost_per_mwh" else units[column].kilos
        values = numbers[column.key] if size == 1 else (numbers[column.key] * size).round(9)
        if "%" in column.title:
            values = values.zip_with(rows[name].str.contains("%").fill_null(True), values / 100)
        rows = flag(rows, ~values.is_finite(), f"{name}: " + why_unread(pl.col(name)))
        rows = rows.with_columns(values.alias(name))
    return rows


def _read_texts(rows: pl.DataFrame) -> pl.DataFrame:
    names = [name for name in ("member", "group", "name", "iban", "bic", "meter_id") if name in rows.columns]
    rows = rows.with_columns(clean_text(rows[name]) for name in names)
    return rows.with_columns(
        pl.col(r"^name$").str.replace_all(r"\x1b\[[\d;]*m", "").str.replace_all(r"\p{Cc}+", " "),
        pl.col(r"^(iban|bic)$").str.replace_all(r"\s", "").str.to_uppercase(),
    )


def _read_marks(rows: pl.DataFrame) -> pl.DataFrame:
    text = pl.col("can_curtail").str.to_lowercase()
    mark = text.replace_strict(_MARKS, default=None, return_dtype=pl.Boolean)
    reason = "can_curtail: " + quote_cell(pl.col("can_curtail")) + " must be yes or no"
    return flag(rows, mark.is_null() & ~text.is_in(UNKNOWN).fill_null(True), reason).with_columns(can_curtail=mark)


def _read_days(job: Job, rows: pl.DataFrame, names: list[str]) -> pl.DataFrame:
    order = date_order(job, [rows[name] for name in names]) if names else "day-first"
    for name in names:
        wall = read_stamps(rows[name], order)["wall"]
        given = ~(rows[name].str.to_lowercase().is_in(UNKNOWN) | rows[name].str.contains(_OPEN_ENDS[name]))
        reason = f"{name}: " + quote_cell(pl.col(name)) + " is not a date; write it as 2024-01-31"
        rows = flag(rows, given & wall.is_null(), reason).with_columns((wall // DAY).cast(pl.Date).alias(name))
    return rows


def _without_total(job: Job, sheet: Sheet, rows: pl.DataFrame) -> pl.DataFrame:
    """Drops a last row that is labelled as a total, if its capacity is the sum of the others."""
    if len(rows) < 2 or not any(re.match(total_pattern(), cell or "") for cell in sheet.cells.row(-1)[1:]):
        return rows
    capacity = rows["capacity_kw" if job.kind == "members" else "capacity_kwh"]
    if capacity[-1] is not None and not abs(2 * capacity[-1] - capacity.sum()) <= 0.001 * capacity[-1]:
        return rows
    job.warnings.append(f"line {rows['line'][-1]} is a total, and is left out")
    return rows.head(-1)


def _check(rows: pl.DataFrame) -> pl.DataFrame:
    member = pl.col("member")
    rows = flag(rows, is_bad_id(member), BAD_ID)
    for name, (low, high, words) in _RULES.items():
        if name in rows.columns:
            allowed = pl.col(name).is_between(low, high)
            rows = flag(rows, ~allowed.fill_null(False), f"{name} must be a number {words}")
    if "group" in rows.columns:
        rows = flag(rows, is_bad_id(pl.col("group")), BAD_ID.replace("member's id", "group"))
        too_long = pl.col("name").str.len_chars() > MAX_NAME_CHARACTERS
        rows = flag(rows, too_long, f"a name may have at most {MAX_NAME_CHARACTERS} characters")
        rows = flag(rows, pl.col("left") < pl.col("joined"), "left is before joined")
    first = pl.col("line").first().over("member")
    reason = pl.format("{} is also on line {}, with other details; keep one", quote_cell(member), first)
    return flag(rows, ~member.is_first_distinct(), reason)


def _refuse_problems(job: Job, rows: pl.DataFrame) -> None:
    bad = rows.drop_nulls("problem").select("line", "problem")
    lines = [str(job.error(problem, line=line)) for line, problem in bad.head(_SHOWN_PROBLEMS).rows()]
    if len(bad) > _SHOWN_PROBLEMS:
        lines.append(str(job.error(f"{len(bad) - _SHOWN_PROBLEMS:,} more rows have problems")))
    if lines:
        raise InputError("\n".join(lines))


def _refuse_twin_groups(job: Job, groups: list[str]) -> None:
    """Refuses group names that differ only in case, in Unicode form or by a final full stop.

    Each group is scored and estimated separately, so a typing mistake would change what members are paid.
    """
    seen: dict[str, str] = {}
    for group in groups:
        twin = seen.setdefault(unicodedata.normalize("NFKC", group).casefold().rstrip("."), group)
        if twin != group:
            raise job.error(f"the groups {quote(twin)} and {quote(group)} look like one; spell them the same")

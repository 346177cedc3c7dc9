"""Finds the columns of forecasts, readings or offers, and whose they are."""

import re

from fairwatt.files.job import Job, listing, quote
from fairwatt.files.limits import MAX_QUANTILES
from fairwatt.files.reading_columns import holding
from fairwatt.files.series.choosing import Choices
from fairwatt.files.series.flows import CONSUMPTION, note_consumption
from fairwatt.files.series.sources import Sources, holds_numbers, stated_unit
from fairwatt.files.sheets.header import total_pattern
from fairwatt.files.sheets.sheet import Sheet
from fairwatt.files.table import Kind, quantile_column
from fairwatt.files.times.finding import Timing
from fairwatt.files.units import Unit
from fairwatt.files.values.running_totals import TOTAL_TITLE, titled_as_total
from fairwatt.files.vocabulary import Column, column_of

OWN_NAMES: dict[Kind, str] = {"forecasts": "forecast", "readings": "energy", "offers": "offer"}
_FORECAST = "forecast|prognose|predicted|day ahead"
_NOT_METERED = r"\w*capacity|price|reactive|k?varh?|kvah?"
_UNIT_SUFFIX = r"(?i)[ _]*([(\[][^()\[\]]*w[^()\[\]]*[)\]].*|[ _][kmg]?wh|[ _][kmg]w|(?-i:[kMG]Wh?))$"


def energy_sources(job: Job, sheet: Sheet, timing: Timing, choices: Choices) -> Sources:
    who = None if job.kind == "offers" else _member_column(sheet)
    is_wide = job.kind != "offers" and who is None and job.options.member is None
    columns = list(choices.picked) or _candidates(job, sheet, timing, is_wide=is_wide)
    extras = {} if is_wide else _extra_fields(job, sheet)
    if not choices.picked and len(columns) > 1 and not (is_wide and _all_members(job, sheet, columns)):
        titles = listing(column.title for column in columns)
        raise job.question(f"{titles} could each hold the {job.kind}", option="--column", edit="keep one")
    if not columns and not (job.kind == "forecasts" and extras):
        problem = f"no column holds the {job.kind} (found {listing(c.title for c in sheet.columns)})"
        raise job.question(problem, option="--column", edit=f"title it {OWN_NAMES[job.kind]}_kwh")
    for column in columns:
        _check_title(job, column)
    blocks = [{f"{OWN_NAMES[job.kind]}_kwh": column, **extras} for column in columns] or [extras]
    units = _units(job, sheet, [*columns, *extras.values()], is_wide=is_wide or sheet.has_period_columns)
    members = [_member_of(job, column) for column in columns] if is_wide else []
    job.understood.setdefault("layout", "a column a member" if is_wide else "a row a period")
    added = ", added up" if len(columns) > 1 and not is_wide else ""
    job.understood["columns"] = listing((column.title for column in units), most=8) + added
    return Sources(blocks, units, members, who)


def _check_title(job: Job, column: Column) -> None:
    if _is_member(job, column):
        return
    if column.mentions(TOTAL_TITLE) and job.kind != "readings":
        raise job.error(f"{quote(column.title)} is a running total; give the energy of each period")
    if column.mentions(TOTAL_TITLE) and job.options.values is None:
        raise titled_as_total(job, column)
    if column.mentions(CONSUMPTION):
        note_consumption(job, f"the title {quote(column.title)}")


def _member_column(sheet: Sheet) -> Column | None:
    names = (column for column in sheet.having("name") if not holds_numbers(sheet, column))
    return sheet.first("member", "meter") or next(names, None)


def _is_member(job: Job, column: Column) -> bool:
    return column.title.casefold() in job.options.surroundings.spellings


def _is_register(column: Column) -> bool:
    """A column titled 'register' holds labels, unless it has a unit."""
    return column.name == "register" and bool(column.unit)


def _candidates(job: Job, sheet: Sheet, timing: Timing, *, is_wide: bool) -> list[Column]:
    own = [column for column in sheet.having("amount") if column.name == OWN_NAMES[job.kind]]
    if own or (job.kind == "forecasts" and not is_wide and sheet.having("quantile")):
        return [column for column in own if not column.unit.is_power] or own
    roles = (None, "amount", "quantile", "meter", "series", "name") if is_wide else (None, "amount")
    free = [c for c in sheet.columns if c.title and (c.role in roles or _is_member(job, c) or _is_register(c))]
    free = [c for c in free if c not in timing.columns]
    free = [c for c in free if _is_member(job, c) or not (c.unit.is_money or c.mentions(_NOT_METERED))]
    filled = [column for column in free if holds_numbers(sheet, column)]
    if is_wide:
        filled = [column for column in filled if column.unit] or filled
        unfilled = [c for c in free if _is_member(job, c) or (sheet.cells.is_empty() and c.unit)]
        totals = [c for c in free if not _is_member(job, c) and re.match(total_pattern(), c.name)]
        return [c for c in free if c in filled + unfilled and c not in totals]
    return _likeliest(job, filled or [column for column in free if column.unit])


def _likeliest(job: Job, columns: list[Column]) -> list[Column]:
    if job.kind == "readings":
        columns = [column for column in columns if not column.mentions(f"{_FORECAST}|offer")]
    elif not job.options.importing:
        columns = [c for c in columns if not c.mentions("energy|reading|metered|actual") or c.mentions(_FORECAST)]
    columns = [column for column in columns if column.unit or column.role] or columns
    columns = [column for column in columns if not column.mentions(CONSUMPTION)] or columns
    wants_total = job.options.values == "register"
    columns = [column for column in columns if column.mentions(f"{TOTAL_TITLE}|register") == wants_total] or columns
    return [column for column in columns if column.mentions(_FORECAST)] or columns


def _all_members(job: Job, sheet: Sheet, columns: list[Column]) -> bool:
    """Says whether each of several columns may be taken for a different member.

    In an import, a publisher's columns, or columns in different units, are more likely to be different measures.
    """
    if not job.options.importing:
        return True
    return sheet.publisher is None and len({column.unit for column in columns}) == 1


def _member_of(job: Job, column: Column) -> str:
    if _is_member(job, column):
        return column.title
    if column.role == "amount" or _is_register(column) or (job.kind == "forecasts" and column.role == "quantile"):
        problem = f"no column says whose {job.kind} these are"
        raise job.question(problem, option="--member", edit="add a column 'member'")
    return re.sub(_UNIT_SUFFIX, "", column.title[:300]) if column.unit else column.title


def _extra_fields(job: Job, sheet: Sheet) -> dict[str, Column]:
    if job.kind == "readings":
        return _optional_numbers(sheet)
    if job.kind != "forecasts":
        return {}
    columns = sheet.having("quantile")
    job.check_limit(len(columns), MAX_QUANTILES, "quantile columns")
    levels = {float(re.sub(r"[^\d.]", "", column.name)): column for column in columns}
    are_fractions = len(levels) > 1 and max(levels) < 1
    if len(levels) < len(columns) or are_fractions or not all(0 < level < 100 for level in levels):
        titles = listing(column.title for column in columns)
        raise job.error(f"{titles} must each name a different percentage between 0 and 100, as q10_kwh does")
    return {quantile_column(level / 100): levels[level] for level in sorted(levels)}


def _optional_numbers(sheet: Sheet) -> dict[str, Column]:
    """A column counts if it has a unit of energy or our own name. A state of charge in percent has neither."""
    found = {
        name: [c for c in sheet.having(name) if c.unit.symbol or c.name == column_of("", name).name]
        for name in holding("level", "energy")
    }
    return {name: columns[0] for name, columns in found.items() if columns}


def _units(job: Job, sheet: Sheet, columns: list[Column], *, is_wide: bool) -> dict[Column, Unit]:
    units = {c: Unit() if _is_member(job, c) else stated_unit(job, sheet, c) for c in columns}
    stated = {unit.symbol for unit in units.values()} - {None}
    for column in (column for column in columns if units[column].symbol is None):
        if not (stated <= {"kWh"} and not job.options.importing if is_wide else len(stated) == 1):
            which = "each period's column" if sheet.has_period_columns else quote(column.title)
            problem = f"{which} has no unit, and could be energy or power"
            option = "--unit Wh, kWh, MWh, W, kW or MW"
            raise job.question(problem, option=option, edit="end the title with the unit, as in energy_kwh")
        units[column] = Unit(next(iter(stated), "kWh"))
    powers = {unit.is_power for column, unit in units.items() if column.role not in holding("level")}
    if len(powers) > 1 and not is_wide:
        raise job.error(f"{listing(column.title for column in units)} mix power and energy; use one for all")
    names = sorted({f"{unit.symbol}{', as mean power' if unit.is_power else ''}" for unit in units.values()})
    job.understood["unit"] = " and ".join(names)
    if is_wide and not stated:
        job.warnings.append("the columns state no unit, and are taken as kWh per period")
    return units

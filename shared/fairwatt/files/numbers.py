"""Reads numbers with a decimal point or comma, with thousands separators, or with a unit in the same cell."""

import polars as pl

from fairwatt.files.job import Job, quote, quote_cell
from fairwatt.files.options import DecimalMark
from fairwatt.files.sheets.sheet import UNKNOWN, Sheet
from fairwatt.files.units import Unit, is_only_a_unit, unit_of
from fairwatt.files.vocabulary import Column

NUMBER = r"^[€£$]?\s*[-+\u2212(]?[€£$]?[.,]?\d[\d.,'\u2019\s]*([eE][-+]?\d+)?[-)]?\s*[A-Za-z€£$%/]{0,8}$"
_PARTS = r"^(?<before>[€£$]?)\s*(?<digits>[-+]?[.,]?\d(?:[\d.,' ]*[\d.])?(?:[eE][-+]?\d+)?)\s*(?<after>\D{0,12})$"
_EITHER = r"^[-+]?[1-9]\d{0,2}[.,]\d{3}$"
_FORMS: dict[DecimalMark, str] = {
    "point": r"^[-+]?(\d*|[1-9]\d{0,2}([,' ]\d{3})+)(\.\d*)?([eE][-+]?\d+)?$",
    "comma": r"^[-+]?(\d*|[1-9]\d{0,2}([.' ]\d{3})+)(,\d*)?([eE][-+]?\d+)?$",
}
_PUBLISHERS_MARKS: dict[str | None, DecimalMark] = {"SMARD": "comma", "SMARD in English": "point"}
_MOST_NOTES = 1000
MAX_MAGNITUDE = 1e15


def read_numbers(job: Job, sheet: Sheet, units: dict[Column, Unit], *, ceiling: float | None) -> pl.DataFrame:
    """Reads the columns as numbers, and names each by its key.

    A cell that is blank or says it is unknown becomes null, and one that is not a number becomes NaN. The same decimal
    mark is used for all the columns. `ceiling` is a size that no true value reaches, in kWh, kW or per MWh; it may show
    that 12.345 cannot mean twelve thousand.
    """
    height = len(sheet.cells)
    text = pl.concat([sheet.cells[column.key].alias("text") for column in units])
    values = text.cast(pl.Float64, strict=False)
    has_others = job.whole.has("cells that are no plain numbers", values.null_count() > text.null_count())
    if has_others or not _points_are_decimal(job, sheet, text):
        cells = pl.concat(_digits(job, sheet.cells[column.key], unit) for column, unit in units.items())
        scale = min(unit.per_mwh if job.kind == "prices" else unit.kilos for unit in units.values())
        values = _values(cells, _decimal_mark(job, sheet, cells, None if ceiling is None else ceiling / scale))
    value = pl.col("value")
    values = (
        values.to_frame("value")
        .select(pl.when(value.abs() > MAX_MAGNITUDE).then(float("nan")).otherwise(value))
        .to_series()
    )
    return pl.DataFrame({column.key: values.slice(index * height, height) for index, column in enumerate(units)})


def why_unread(cell: pl.Expr) -> pl.Expr:
    unclear = pl.lit(" is unclear, as the file has both decimal points and decimal commas")
    otherwise = pl.lit(" is not a finite number in the column's unit")
    return quote_cell(cell) + pl.when(cell.str.contains(_EITHER)).then(unclear).otherwise(otherwise)


def unit_in_cells(sheet: Sheet, column: Column) -> Unit:
    """Returns the unit that is typed beside a column's first number.

    Cells with another unit will not be read as numbers.
    """
    notes = sheet.sample(column).head(1).str.replace_all(r"[-+\d.,'\s]", "")
    return next((unit_of(note) for note in notes if is_only_a_unit(note)), Unit())


def _has_typed_cells(job: Job) -> bool:
    """Whether the format stores numbers as numbers, which always arrive with a decimal point."""
    return job.understood["format"].startswith(("workbook", "JSON", "XML"))


def _points_are_decimal(job: Job, sheet: Sheet, text: pl.Series) -> bool:
    if stated := job.options.decimal or _PUBLISHERS_MARKS.get(sheet.publisher):
        return stated == "point" or _has_typed_cells(job)
    if _has_typed_cells(job) or job.understood["format"].endswith("commas"):
        return True
    either = text.str.contains(_EITHER)
    if not job.whole.has("plain numbers in doubt", either.any()):
        return True
    return job.whole.has("plain decimal points", (text.str.contains(".", literal=True) & ~either).any())


def _digits(job: Job, text: pl.Series, unit: Unit) -> pl.DataFrame:
    """Extracts each cell's number as the text `digits`.

    It is null for an unknown value, and '?' if the rest of the cell is wrong.
    """
    cell = pl.col("text")
    cells = text.to_frame("text").select(pl.when(~cell.str.to_lowercase().is_in(UNKNOWN)).then(cell))
    if not job.whole.has(f"more than digits in {text.name}", cells["text"].str.contains(r"[^-0-9.,]|\d-$").any()):
        return cells.select(digits=cell, percent=pl.repeat(False, pl.len()))
    plain = cell.str.normalize("NFKC").str.replace_many(["\u2212", "\u2013", "\u2019"], ["-", "-", "'"])
    plain = plain.str.replace(r"^'", "").str.replace(r"^\((.*\d.*)\)$|^(.*\d)-$", "-${1}${2}")
    plain = plain.str.replace(r"^-([€£$])", "${1}-")
    cells = cells.with_columns(plain.str.extract_groups(_PARTS).struct.unnest())
    cells = cells.with_columns(note=pl.col("before") + pl.col("after"))
    notes = job.whole.values(f"notes in {text.name}", cells.select("note").drop_nulls().unique(maintain_order=True))
    if len(notes) > _MOST_NOTES:
        job.whole.needed("it has many different texts beside its numbers")
    fitting = [note for note in notes["note"].head(_MOST_NOTES) if _fits(note, unit)]
    digits = pl.when(pl.col("note").is_in(["", *fitting])).then("digits").when(cell.is_not_null()).then(pl.lit("?"))
    return cells.select(digits=digits, percent=pl.col("note").eq_missing("%"))


def _fits(note: str, unit: Unit) -> bool:
    if note == "%":
        return not unit
    stated = unit_of(note)
    if stated.currency and not unit.currency:
        return False
    return is_only_a_unit(note) and bool(stated) and stated.agrees_with(unit)


def _decimal_mark(job: Job, sheet: Sheet, cells: pl.DataFrame, ceiling: float | None) -> DecimalMark | None:
    """The mark by which to read a number such as 1.234, or None if the file uses both."""
    digits, in_workbook = cells["digits"], _has_typed_cells(job)
    if stated := job.options.decimal or (None if in_workbook else _PUBLISHERS_MARKS.get(sheet.publisher)):
        return stated
    point, comma = digits.str.contains(_FORMS["point"]), digits.str.contains(_FORMS["comma"])
    shows_point = job.whole.has("decimal points", (point & ~comma).any())
    shows_comma = job.whole.has("decimal commas", (comma & ~point).any())
    if shows_comma:
        job.understood["numbers"] = "decimal points and commas" if shows_point else "decimal commas"
    if shows_point or shows_comma:
        # A workbook's numeric cells always arrive with points, even if its text cells use commas.
        mixed = shows_point and shows_comma
        return None if mixed or (shows_comma and in_workbook) else "point" if shows_point else "comma"
    return _presumed_mark(job, sheet, digits, ceiling)


def _presumed_mark(job: Job, sheet: Sheet, digits: pl.Series, ceiling: float | None) -> DecimalMark:
    """Chooses the decimal mark when none of the file's numbers shows which it is."""
    places = digits.str.contains(_EITHER).arg_true()
    if places.is_empty():
        return "point"
    job.whole.needed("no number shows which its decimal mark is")
    doubtful, layout = digits.gather(places), job.understood["format"]
    marks = set(doubtful.str.slice(-4, 1))
    as_thousands = doubtful.str.replace("[.,]", "").cast(pl.Float64).abs()
    too_large = ceiling is not None and 2 * (as_thousands > ceiling).sum() > len(doubtful)
    if marks == {"."} and (too_large or layout.endswith("commas") or _has_typed_cells(job)):
        return "point"
    if marks == {","} and (too_large or layout.endswith("semicolons")):
        job.understood["numbers"] = "decimal commas"
        return "comma"
    raise job.question(
        f"{quote(doubtful[0])} could have a decimal mark or a mark between thousands",
        option="--decimal point or --decimal comma",
        edit="write numbers without thousands marks, and one of them with 1, 2 or 4 decimals",
        line=sheet.cells["line"][places[0] % len(sheet.cells)],
    )


def _values(cells: pl.DataFrame, mark: DecimalMark | None) -> pl.Series:
    digits = pl.col("digits")
    by_mark = {
        "point": digits.str.replace_all("[,' ]", ""),
        "comma": digits.str.replace_all("[.' ]", "").str.replace(",", ".", literal=True),
    }
    readings = (
        pl.when(digits.str.contains(form)).then(by_mark[name]) for name, form in _FORMS.items() if mark in (name, None)
    )
    plain = pl.coalesce(readings) if mark else pl.when(~digits.str.contains(_EITHER)).then(pl.coalesce(readings))
    value = plain.cast(pl.Float64, strict=False).fill_null(float("nan"))
    value = pl.when("percent").then(value / 100).otherwise(value)
    return cells.select(pl.when(digits.is_not_null()).then(value)).to_series()

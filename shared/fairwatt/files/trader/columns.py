"""Finds the columns of an invoice's energy, price and amount. Where two could be meant, it asks."""

from dataclasses import dataclass

from fairwatt.files.job import Job, listing, quote
from fairwatt.files.numbers import NUMBER, unit_in_cells
from fairwatt.files.sheets.sheet import Sheet
from fairwatt.files.trader.labels import CHARGE_LINE, TAX
from fairwatt.files.units import Unit, unit_of
from fairwatt.files.vocabulary import Column

_UNTAXED = rf"net|(ex|excl|excluding|before|without) ({TAX})"
_AMOUNT = r"amount|total|net|value|sum|revenue|payment"
_WHOLE_AMOUNT = rf"((line|total|net) )*(amount|total|net|value)( ({_UNTAXED}))?"
_ENERGY = r"energy|volume|quantity|output|production|generation|export|metered|delivered"
_WHOLE_ENERGY = r"(metered|delivered|actual|total)( (energy|volume|quantity|output))?|energy|volume|quantity"
_PRICE = r"price|rate"


@dataclass(frozen=True)
class InvoiceColumns:
    """There is an amount, or else both energy and a price. `labels` hold words, such as what each line is for."""

    amount: Column | None
    energy: Column | None
    price: Column | None
    units: dict[Column, Unit]
    labels: list[Column]
    unused: list[Column]  # Those that hold numbers.


def find_columns(job: Job, sheet: Sheet, times: list[Column]) -> InvoiceColumns:
    free = [column for column in sheet.columns if column not in times]
    units = {c: c.unit.completed_by(unit_in_cells(sheet, c)) for c in free if sheet.mostly(c, NUMBER)}
    prices = [c for c, unit in units.items() if c.mentions(_PRICE) or (unit.is_money and unit.symbol)]
    amounts = [c for c, unit in units.items() if c not in prices and _is_amount(c, unit)]
    energies = [c for c, unit in units.items() if c not in prices + amounts and (unit.symbol or c.mentions(_ENERGY))]
    amount = _only(job, amounts, _WHOLE_AMOUNT, "amount")
    energy = _only(job, energies, _WHOLE_ENERGY, "energy")
    price = None if amount else _only(job, prices, _PRICE, "price")
    if not amount and not (energy and price):
        found = listing(column.title for column in sheet.columns)
        raise job.error(f"no column holds the amount before VAT (found {found}); title it amount")
    chosen = {column: units[column] for column in (amount, energy, price) if column}
    if energy:
        chosen[energy] = _energy_unit(job, sheet, energy, units[energy])
    if price and not units[price].symbol:
        raise job.error(
            f"{quote(price.title)} does not say whether it is per kWh or per MWh; put the unit in the title"
        )
    _check_currency(job, sheet, chosen)
    labels, unused = [c for c in free if c not in units], [c for c in units if c not in chosen]
    return InvoiceColumns(amount, energy, price, chosen, labels, unused)


def _is_amount(column: Column, unit: Unit) -> bool:
    has_tax = column.mentions(TAX) and not column.mentions(_UNTAXED)
    is_charge = CHARGE_LINE.search(column.english) is not None
    return not (unit.symbol or has_tax or is_charge) and (unit.is_money or column.mentions(_AMOUNT))


def _only(job: Job, found: list[Column], whole: str, name: str) -> Column | None:
    """Of several, such as the parts of a line and their sum, the one whose title says that it is the whole."""
    best = found if len(found) < 2 else [column for column in found if column.is_named(whole)]
    if found and len(best) != 1:
        titles = listing(column.title for column in best or found)
        raise job.error(f"{titles} could each be the {name}; give each line's whole {name} in one column, titled so")
    return best[0] if best else None


def _energy_unit(job: Job, sheet: Sheet, column: Column, unit: Unit) -> Unit:
    if not unit.symbol and (stated := sheet.first("unit")):
        symbols = {unit_of(label).symbol for label in sheet.distinct(stated)} - {None}
        unit = Unit(symbols.pop()) if len(symbols) == 1 else unit
    if not unit.symbol or unit.is_power:
        raise job.error(f"{quote(column.title)} must be energy in kWh or MWh; put the unit in its title")
    return unit


def _check_currency(job: Job, sheet: Sheet, units: dict[Column, Unit]) -> None:
    labels = (label for column in sheet.having("currency") for label in sheet.distinct(column)[:20])
    for unit in (*units.values(), *map(unit_of, labels)):
        if not unit.allows(ours := job.settings.currency):
            raise job.error(f"the invoice is in {unit.currency}, but the cooperative's currency is {ours}")

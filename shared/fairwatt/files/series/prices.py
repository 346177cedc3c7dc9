"""Finds the columns of prices, and their currency."""

import re
from collections import defaultdict
from dataclasses import replace

import polars as pl

from fairwatt.errors import InputError
from fairwatt.files.job import Job, listing, quote
from fairwatt.files.publishers import currency_of
from fairwatt.files.series.choosing import Choices
from fairwatt.files.series.sources import Sources, holds_numbers, stated_unit
from fairwatt.files.sheets.sheet import Sheet
from fairwatt.files.table import PRICES
from fairwatt.files.times.finding import Timing
from fairwatt.files.units import Unit
from fairwatt.files.vocabulary import Column

DAY_AHEAD, UP, DOWN = PRICES
_BOTH = (UP, DOWN)
_GUESS = 4
_SIDE = r"(?=.*(imbalance|bap|price)).*\b"

# A name, the fields that it fills, and its rank. Of two columns for one field, the lower rank is used.
# `up` is what a party that is short pays, and `down` what one that is long receives.
_MEANINGS: tuple[tuple[str, tuple[str, ...], int], ...] = (
    (r".*\b(volume|adjustment|scarcity|replacement|intraday|capacity|[am] ?frr|component|cost)\b.*", (), 0),
    ("day ?ahead", (DAY_AHEAD,), 0),
    ("up( price)?", (UP,), 0),
    ("down( price)?", (DOWN,), 0),
    (rf"system buy( price)?|sbp|{_SIDE}(minus|negative|short(age)?|deficit)\b.*", (UP,), 1),
    (rf"system sell( price)?|ssp|{_SIDE}(plus|positive|long|surplus)\b.*", (DOWN,), 1),
    (r"imbalance (price )?up( price)?|up imbalance( price)?", (UP,), 1),
    (r"imbalance (price )?down( price)?|down imbalance( price)?", (DOWN,), 1),
    (r"imbalance|.*\b(imbalance price|ss price|cash ?out|re ?bap)\b.*", _BOTH, 2),
    (r"(?=.*price).*\bup(ward)?\b.*", (UP,), 3),
    (r"(?=.*price).*\bdown(ward)?\b.*", (DOWN,), 3),
    (r"(.* )?(day ?ahead|(el)?spot ?(price)?|da price|price da|dam)( .*)?|da", (DAY_AHEAD,), 1),
    (r"market index( price)?|mip", (DAY_AHEAD,), 2),
    (r"price|rrp", (DAY_AHEAD,), 3),
)

Ranked = dict[str, list[tuple[int, Column]]]


def price_sources(job: Job, sheet: Sheet, timing: Timing, choices: Choices) -> tuple[Sheet, Sources]:
    ranked = _ranked(sheet, timing, choices)
    if not ranked:
        problem = f"no column holds a price (found {listing(column.title for column in sheet.columns)})"
        raise job.question(problem, option="--column", edit=f"title it {DAY_AHEAD}")
    units = {column: stated_unit(job, sheet, column) for found in ranked.values() for _, column in found}
    currency = _currency(job, sheet, ranked, units)
    ranked = _in_currency(job, ranked, units, currency)
    block = {name: _best(job, name, ranked[name], units, currency) for name in PRICES if name in ranked}
    units = {column: _per_energy(job, sheet, column, units[column]) for column in block.values()}
    job.understood.setdefault("layout", "a row a period")
    job.understood["columns"] = ", ".join(f"{name} from {quote(c.title)}" for name, c in block.items())
    job.understood["unit"] = " and ".join(sorted({str(Unit(u.symbol, currency, u.in_cents)) for u in units.values()}))
    return _without_empty_auctions(job, sheet, block), Sources([block], units)


def _meaning(sheet: Sheet, column: Column) -> tuple[tuple[str, ...], int] | None:
    sign = re.search(r"(?i)(?:^|/ ?)([+-]) ?imbalance price", column.title)
    name = f"{'plus' if sign[1] == '+' else 'minus'} imbalance" if sign else column.english or column.name
    if name == "system price" and "GBP" in (currency_of(sheet), column.unit.currency):
        return _BOTH, 2
    if column.unit.symbol and not column.unit.is_money and not re.search(r"(?i)per|/|price", column.title):
        return (), 0
    if sheet.publisher and "SMARD" in sheet.publisher and name.split()[:1] == ["price"]:
        return _BOTH, 2  # This publisher titles its wholesale prices with the bidding zone's name.
    return next(((fields, rank) for pattern, fields, rank in _MEANINGS if re.fullmatch(pattern, name)), None)


def _ranked(sheet: Sheet, timing: Timing, choices: Choices) -> Ranked:
    ranked: Ranked = defaultdict(list)
    free = [c for c in sheet.columns if c.role in (None, "price", "amount") and c not in timing.columns]
    free = [c for c in free if not len(sheet.sample(c)) or holds_numbers(sheet, c) or c.role == "price"]
    meanings = {column: meaning for column in free if (meaning := _meaning(sheet, column))}
    if not any(fields for fields, _ in meanings.values()):
        unknown = [column for column in free if column not in meanings and holds_numbers(sheet, column)]
        priced = [column for column in unknown if column.unit.is_money or column.mentions("price")]
        sided = {column: fields for column in unknown if (fields := _side_in_group(sheet, column))}
        others = priced or ([] if sided else unknown)
        guesses = sided | {column: (DAY_AHEAD,) for column in others if column not in sided}
        meanings = {column: (fields, _GUESS) for column, fields in guesses.items()}
    meanings |= {column: (fields, -1) for column, fields in _picked(sheet, choices).items()}
    for column, (fields, rank) in meanings.items():
        for field in fields:
            ranked[field].append((rank, column))
    return ranked


def _side_in_group(sheet: Sheet, column: Column) -> tuple[str, ...]:
    """The fields of a title such as 'DK1 Up', which names a price of imbalance after a zone."""
    words = column.english.split()
    endings = (_meaning(sheet, replace(column, english=" ".join(words[start:]))) for start in range(1, len(words)))
    return next((found[0] for found in endings if found and DAY_AHEAD not in found[0]), ())


def _picked(sheet: Sheet, choices: Choices) -> dict[Column, tuple[str, ...]]:
    """The fields of each chosen column. A choice that fits prices and other columns too means only the prices."""
    fields = {}
    for column, name in choices.picked.items():
        named = Column("", "", name, None, Unit(), name) if name else column
        fields[column] = (_meaning(sheet, named) or (_side_in_group(sheet, named), 0))[0]
    others = {c for c in choices.loose if not fields.get(c) and (_meaning(sheet, c) or not c.mentions("price"))}
    others = others if any(fields.get(column) for column in choices.loose) else set()
    return {column: found or (DAY_AHEAD,) for column, found in fields.items() if column not in others}


def _in_currency(job: Job, ranked: Ranked, units: dict[Column, Unit], currency: str | None) -> Ranked:
    """Leaves out a price that comes only in another currency, unless it was chosen or no other price remains."""
    usable = {
        name: found
        for name, found in ranked.items()
        if currency is None or any(rank < 0 or units[column].allows(currency) for rank, column in found)
    }
    for name in (name for name in ranked if usable and name not in usable):
        column = ranked[name][0][1]
        job.warnings.append(
            f"{quote(column.title)} is in {units[column].currency}, not {currency}, so {name} is left out"
        )
    return usable or ranked


def _currency(job: Job, sheet: Sheet, ranked: Ranked, units: dict[Column, Unit]) -> str | None:
    picked = [units[column] for found in ranked.values() for rank, column in found if rank < 0]
    offered = {unit.currency or currency_of(sheet) for unit in picked or units.values()} - {None}
    stated = sorted(str(currency) for currency in offered)
    if "currency" in job.options.unset:
        if len(stated) > 1:
            raise job.question(f"the prices come in {' and '.join(stated)}", option="--currency")
        job.currency = stated[0] if stated else None
    elif stated and not any(Unit(None, currency).allows(job.settings.currency) for currency in stated):
        raise _wrong_currency(job, " and ".join(stated))
    else:
        job.currency = job.settings.currency
    return job.currency


def _wrong_currency(job: Job, found: str) -> InputError:
    ours = job.currency or job.settings.currency
    return job.error(
        f"the prices are in {found}, but the cooperative's currency is {ours}; "
        "Fairwatt converts no currency, so use prices in the cooperative's"
    )


def _best(
    job: Job, name: str, found: list[tuple[int, Column]], units: dict[Column, Unit], currency: str | None
) -> Column:
    usable = [(rank, column) for rank, column in found if currency is None or units[column].allows(currency)]
    if not usable:
        raise _wrong_currency(job, str(units[found[0][1]].currency))
    best = [column for rank, column in usable if rank == min(rank for rank, _ in usable)]
    if len(best) > 1:
        problem = f"{listing(column.title for column in best)} could each be {name}"
        raise job.question(problem, option="--column with one title, or a part of it", edit="keep one")
    return best[0]


def _per_energy(job: Job, sheet: Sheet, column: Column, unit: Unit) -> Unit:
    """Wholesale prices are per MWh unless they say otherwise, or are too small to be."""
    if unit.symbol:
        return Unit(unit.symbol.removesuffix("h") + "h", unit.currency, unit.in_cents)
    sample = sheet.sample(column)
    if not sheet.publisher:
        if sample.str.contains(r"^\D*[01]?[.,]\d+\D*$|^0$").sum() > 0.8 * len(sample):
            problem = f"{quote(column.title)} does not say whether it is per kWh or per MWh"
            raise job.question(problem, option="--unit kWh or --unit MWh", edit="put the unit in the title")
        job.warnings.append(f"{quote(column.title)} states no unit, and is taken as per MWh")
    return Unit("MWh", unit.currency)


def _without_empty_auctions(job: Job, sheet: Sheet, block: dict[str, Column]) -> Sheet:
    """A market index of 0 on a volume of 0 means that nothing was traded, not that energy was free."""
    volume = next((c for c in sheet.columns if c.name in ("volume", "market index volume")), None)
    if volume is None or DAY_AHEAD not in block:
        return sheet
    price = block[DAY_AHEAD].key
    empty = pl.all_horizontal(pl.col(volume.key, price).str.contains(r"^0([.,]0*)?$")).fill_null(False)
    if count := sheet.cells.select(empty.sum()).item():
        job.warnings.append(f"{count:,} prices of 0 on a volume of 0 are taken as unknown")
    cells = sheet.cells.with_columns(pl.when(~empty).then(price).alias(price))
    return replace(sheet, cells=cells)

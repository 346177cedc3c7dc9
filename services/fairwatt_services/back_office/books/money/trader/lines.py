"""Adds up the lines of an invoice's file into what its event holds."""

from collections import Counter
from datetime import date
from typing import Any

from fairwatt.errors import InputError
from fairwatt.files.trader import InvoiceLines
from fairwatt.reporting.formats import money_with_currency
from fairwatt_services.back_office.books.money.units import month_name


def summed(
    read: InvoiceLines, month: str, *, currency: str, is_negated: bool = False, total_micros: int | None = None
) -> dict[str, Any]:
    """The event's energy, amounts, days and notes.

    `is_negated` says that the file writes what the cooperative receives as negative. A total that is given outranks the
    lines, whose rounding may miss it. A file may be entered for each month that it covers, so what is for no day counts
    only in the month that has most of its days.
    """
    energy_wh, micros, other_micros = _by_day(read, -1 if is_negated else 1)
    days, notes = [day for day in sorted(micros) if f"{day:%Y-%m}" == month], list(read.notes)
    if not days:
        raise InputError(f"no line is for {month_name(month)}; they run from {min(micros)} to {max(micros)}")
    if total_micros is not None and (gap_micros := total_micros - micros.total() - other_micros):
        other_micros += gap_micros
        notes.append(f"The total that was given adds {money_with_currency(gap_micros, currency)} to the other items.")
    months = Counter(f"{day:%Y-%m}" for day in sorted(micros, reverse=True))
    other_micros *= months.most_common(1)[0][0] == month
    if others := sorted(months.keys() - {month}):
        named = ", ".join(map(month_name, others[:6]))
        notes.append(f"The file also has lines for {named}. To count them, upload it again for each such month.")
    return {
        "energy_wh": sum(energy_wh[day] for day in days) if read.has_energy else None,
        "amount_micros": sum(micros[day] for day in days) + other_micros,
        "other_micros": other_micros,
        "days": [
            {"day": day, "energy_wh": energy_wh[day] if read.has_energy else None, "amount_micros": micros[day]}
            for day in days
        ],
        "notes": notes,
    }


def _by_day(read: InvoiceLines, sign: int) -> tuple[Counter[date], Counter[date], int]:
    """Each day's energy and amount, and the other items. Some traders count energy that was delivered as negative."""
    energy_wh, micros = Counter[date](), Counter[date]()
    for line in read.lines:
        if line.day:
            energy_wh[line.day] += line.energy_wh or 0
            micros[line.day] += sign * line.amount_micros
    if micros.total() > 0 and max(energy_wh.values()) <= 0:
        energy_wh = Counter({day: -wh for day, wh in energy_wh.items()})
    return energy_wh, micros, sign * sum(line.amount_micros for line in read.lines if not line.day)

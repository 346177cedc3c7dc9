"""The rows of `compare.csv` and `core.csv`."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from fairwatt.rules.arrays import Floats, Ints
from fairwatt.rules.core import Blocking
from fairwatt_app.research.compare.outcomes import TariffResult
from fairwatt_app.research.replayed.books import Books

PAY_AMOUNTS = ("amount", "storage_amount", "alone_amount")
CORE_AMOUNTS = ("paid", "alone", "gain")
CORE_SCHEMA = {
    **dict.fromkeys(("tariff", "sharing", "method"), str),
    "size": int,
    **dict.fromkeys(CORE_AMOUNTS, float),
    "members": str,
}


def pay_table(books: Books, results: Sequence[TariffResult]) -> pl.DataFrame:
    """Each member's pay under each tariff and sharing rule."""
    return pl.concat(_pay_frame(books, result) for result in results)


def core_table(books: Books, results: Sequence[TariffResult]) -> pl.DataFrame:
    """The groups that would do better by leaving."""
    rows = [row for result in results for row in _core_rows(books, result)]
    return pl.DataFrame(rows, schema=CORE_SCHEMA, orient="row")


def per_mwh(micros: Floats, energy_wh: Ints) -> Floats:
    return micros / np.where(energy_wh > 0, energy_wh, np.nan)


def names_of(books: Books, group: Blocking) -> list[str]:
    return [books.members[column] for column in books.producers[group.members].tolist()]


def _core_rows(books: Books, result: TariffResult) -> list[tuple[object, ...]]:
    return [
        (
            result.tariff.rule,
            rule,
            "exact" if check.is_exact else "search",
            len(group.members),
            *(round(micros) / 1e6 for micros in (group.paid, group.worth, group.worth - group.paid)),
            "; ".join(names_of(books, group)),
        )
        for rule, check in result.core.items()
        for group in check.blocking
    ]


def _pay_frame(books: Books, result: TariffResult) -> pl.DataFrame:
    energy_wh = books.energy_wh.sum(axis=0)
    frames = (
        pl.DataFrame(
            {
                "tariff": result.tariff.rule,
                "sharing": rule,
                "member": books.members,
                "energy_kwh": energy_wh / 1000,
                "amount": np.rint(paid + result.storage) / 1e6,
                "storage_amount": result.storage / 1e6,
                "alone_amount": result.alone / 1e6,
                "paid_per_mwh": per_mwh(paid, energy_wh).round(6),
                "alone_per_mwh": per_mwh(result.alone, energy_wh).round(6),
            }
        )
        for rule, paid in result.paid.items()
    )
    return pl.concat(frames).fill_nan(None)

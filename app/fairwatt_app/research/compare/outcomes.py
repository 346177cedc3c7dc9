"""Each member's pay under every tariff and sharing rule."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import get_args

import numpy as np

from fairwatt.errors import InputError
from fairwatt.files import Folder
from fairwatt.rules.arrays import Floats
from fairwatt.rules.core import CoreCheck
from fairwatt.rules.tariffs import Prices, missing_prices
from fairwatt.settings import Settings
from fairwatt.settings.pay import MAX_PRICE_PER_MWH, SharingRule, TariffRule, TariffSettings
from fairwatt_app.callbacks import Progress, ignore
from fairwatt_app.replay.span import Span
from fairwatt_app.research.compare.coalitions import check_core
from fairwatt_app.research.replayed.books import Books
from fairwatt_app.research.replayed.settling import settle

TARIFFS: tuple[TariffRule, ...] = get_args(TariffRule)
SHARING_RULES: tuple[SharingRule, ...] = get_args(SharingRule)


@dataclass(frozen=True)
class TariffResult:
    """The result of one tariff. Arrays hold each member's total in micros, and `paid` leaves out storage."""

    tariff: TariffSettings
    shared: float
    alone: Floats
    storage: Floats
    paid: dict[SharingRule, Floats]
    core: dict[SharingRule, CoreCheck]


def check_choices(rules: Sequence[str], price_per_mwh: float | None) -> list[TariffRule]:
    """The tariffs that were asked for, or all of them."""
    if unknown := [rule for rule in rules if rule not in TARIFFS]:
        raise InputError(f"--tariff {unknown[0]}: use one of {', '.join(TARIFFS)}")
    if price_per_mwh is not None and not 0 <= price_per_mwh <= MAX_PRICE_PER_MWH:
        raise InputError(f"--price must be from 0 to {MAX_PRICE_PER_MWH:,} per MWh")
    return [rule for rule in TARIFFS if rule in rules or not rules]


def _usual_price(books: Books) -> float | None:
    """The settings' price, or else the day-ahead price weighted by output, to the cent."""
    if books.settings.tariff.price_per_mwh is not None:
        return books.settings.tariff.price_per_mwh
    energy_wh = books.cooperative.energy_wh
    mean = float((books.prices.spot * energy_wh).sum() / max(energy_wh.sum(), 1))
    return min(round(mean, 2), MAX_PRICE_PER_MWH) if mean > 0 else None


def choose_tariffs(
    books: Books, rules: Sequence[TariffRule], price_per_mwh: float | None
) -> tuple[list[TariffSettings], dict[TariffRule, str]]:
    """The tariffs that can be worked out, the one in force first, and why the others cannot."""
    active, chosen, left_out = books.settings.tariff, [books.settings.tariff], {}
    price_per_mwh = _usual_price(books) if price_per_mwh is None else price_per_mwh
    prices = Prices(**{name: np.sum(getattr(books.prices, name)) for name in ("spot", "up", "down")})
    for rule in (rule for rule in rules if rule != active.rule):
        tariff = active.model_copy(update={"rule": rule, "price_per_mwh": price_per_mwh})
        if missing := missing_prices(tariff, prices):
            left_out[rule] = f"it needs {' and '.join(missing)} in every period"
        elif not tariff.follows_market and price_per_mwh is None:
            left_out[rule] = "it needs a price; give one with --price"
        else:
            chosen.append(tariff)
    return chosen, left_out


def compare(
    folder: Folder,
    span: Span,
    books: Books,
    tariffs: Sequence[TariffSettings],
    *,
    exact: bool = False,
    progress: Progress = ignore,
) -> Iterator[TariffResult]:
    for tariff in tariffs:
        settings, is_active = books.settings.with_tariff(tariff), tariff == books.settings.tariff
        if is_active:
            yield _tariff_result(books, is_posted=True, is_active=True, exact=exact)
        elif books.offers_are_plain:
            income = books.cooperative.income_micros(settings, books.prices, books.cooperative_crps_wh)
            priced = replace(books, settings=settings, shared_micros=np.rint(income))
            yield _tariff_result(priced, is_posted=False, is_active=False, exact=exact)
        else:
            # Offers and dispatch may answer to the tariff, so the services run again.
            again = settle(replace(folder, settings=settings), span, progress=progress)
            yield _tariff_result(again, is_posted=True, is_active=False, exact=exact)


def _tariff_result(books: Books, *, is_posted: bool, is_active: bool, exact: bool) -> TariffResult:
    """`is_posted` says that the books hold payments that were made under their settings."""
    paid, alone = {}, books.alone_totals_micros()
    for rule in (rule for rule in SHARING_RULES if rule != "netting" or books.settings.tariff.inputs.offer):
        if is_posted and rule == books.settings.sharing.rule:
            paid[rule] = books.paid_micros.sum(axis=0).astype(np.float64)
        else:
            shares = replace(books, settings=_sharing_by(rule, books.settings)).shares_micros()
            paid[rule] = sum((stretch.sum(axis=0) for stretch in shares), np.zeros(len(alone)))
    checks = check_core(books, list(paid.values()), alone=alone, is_active=is_active, exact=exact)
    shared, storage = float(books.shared_micros.sum()), books.storage_micros.astype(np.float64)
    return TariffResult(books.settings.tariff, shared, alone, storage, paid, dict(zip(paid, checks, strict=True)))


def _sharing_by(rule: SharingRule, settings: Settings) -> Settings:
    return settings.model_copy(update={"sharing": settings.sharing.model_copy(update={"rule": rule})})

"""What every analysis says about the data that it rests on."""

from datetime import date

import numpy as np

from fairwatt.rules.inputs import Flag
from fairwatt.settings.fees import FeeSettings
from fairwatt_app.research.replayed.books import Books

ONE_PRICE = (
    "These prices have a single imbalance price, so pooling saves no imbalance cost: "
    "a reward for accuracy is paid by the other members."
)
BEFORE_FEES = "Pay is shown before the cooperative's fees, which a replay takes off."


def title(books: Books, what: str) -> str:
    first, last = (date.fromordinal(int(day)) for day in books.day[[0, -1]])
    return f"{books.settings.name}, {first} to {last}: {what}"


def about_the_data(books: Books) -> list[str]:
    estimated, silent = (np.count_nonzero(books.flags & int(flag)) for flag in (Flag.ESTIMATED, Flag.NO_FORECAST))
    counts = (
        f"Periods: {len(books.day):,}. Producers: {len(books.producers):,}. Rows rejected: {books.rejected:,}. "
        f"Readings estimated: {estimated:,}. Forecasts missing: {silent:,}."
    )
    caveats = {ONE_PRICE: books.has_one_imbalance_price, BEFORE_FEES: books.settings.fees != FeeSettings()}
    return [counts, *(caveat for caveat, applies in caveats.items() if applies)]

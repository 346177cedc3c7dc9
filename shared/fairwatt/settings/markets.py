"""Settings that suit a market. Each of these has one imbalance price."""

from typing import NamedTuple


class Market(NamedTuple):
    """The gate is about an hour before the first day-ahead auction closes. `town` is for the example members."""

    general: dict[str, object]
    gate: str
    price_feed: dict[str, object]
    town: tuple[float, float]


MARKETS = {
    "gb": Market(
        {"currency": "GBP", "timezone": "Europe/London", "period_minutes": 30},
        "08:30",
        {"source": "elexon"},
        (54.5, -3.1),
    ),
    "de": Market(
        {"currency": "EUR", "timezone": "Europe/Berlin", "period_minutes": 15},
        "11:00",
        {"source": "entsoe", "area": "DE-LU", "imbalance_area": "DE-TENNET"},
        (54.3, 9.7),
    ),
    "dk": Market(
        {"currency": "DKK", "timezone": "Europe/Copenhagen", "period_minutes": 15},
        "11:00",
        {"source": "energinet", "area": "DK1"},
        (56.1, 9.0),
    ),
}

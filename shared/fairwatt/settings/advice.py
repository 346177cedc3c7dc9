"""Which sharing rule suits a market's prices, and what it guarantees."""

from typing import NamedTuple

from fairwatt.settings.pay import SharingRule, TariffSettings

MOST_PERIODS = 0.5
GUARANTEES: dict[SharingRule, str] = {
    "wager": "The accuracy line is highest for an honest distribution.",
    "pro_rata": "Nothing. Forecasts do not count.",
    "point_accuracy": "Nothing. It can be gamed.",
    "crps_accuracy": "Nothing. It can be gamed.",
    "netting": "At least the pay alone, before trading, if up >= down and there is no impact.",
}


class Advice(NamedTuple):
    rule: SharingRule
    advice: str


TWO_PRICES = Advice(
    "netting",
    "Where a shortfall and a surplus have different prices, choose netting. In every period it pays each member at "
    "least what it would earn alone, before fees and what bidding and storage gain or lose.",
)
ONE_PRICE = Advice(
    "wager",
    'Where they have one price, choose wager with forecasts.point = "mean". It rewards honest forecasts, but at the '
    "others' expense, so a member can earn less than alone. Under one price no rule avoids that.",
)
NO_OFFERS = Advice(
    "wager",
    'Under a tariff that does not pay on an offer, choose wager with forecasts.point = "mean". It rewards honest '
    "forecasts, but a member can earn less than alone.",
)


def recommend(tariff: TariffSettings, *, one_price_share: float) -> Advice:
    """`one_price_share` is the part of the periods in which the up price equals the down price.

    >>> [recommend(TariffSettings(), one_price_share=share).rule for share in (0.05, 1)]
    ['netting', 'wager']
    """
    if not tariff.inputs.offer:
        return NO_OFFERS
    return ONE_PRICE if tariff.needs_imbalance_prices and one_price_share > MOST_PERIODS else TWO_PRICES

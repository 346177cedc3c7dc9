"""How forecasts are scored, what the cooperative earns, and how that is shared."""

from typing import Literal, NamedTuple, Self, assert_never

from pydantic import Field, model_validator

from fairwatt.settings.section import Section

TariffRule = Literal["imbalance", "probabilistic", "penalty", "crps_accuracy", "point_accuracy", "feed_in"]
SharingRule = Literal["wager", "pro_rata", "point_accuracy", "crps_accuracy", "netting"]

MAX_PRICE_PER_MWH, STRONG_PRICE_PER_MWH = 1_000_000_000, 1_000_000
# No market comes near a million of these a MWh, which is an ordinary tariff in rupiah or dong.
_STRONG_CURRENCIES = "AUD BGN BRL CAD CHF CNY CZK DKK EUR GBP HKD ILS NOK NZD PLN RON SEK SGD USD"


def price_limit_per_mwh(currency: str, rules_version: int = 2) -> int:
    """A price further from zero is a probable unit mistake. Rules version 1 has one limit for every currency.

    >>> price_limit_per_mwh("EUR"), price_limit_per_mwh("IDR"), price_limit_per_mwh("IDR", rules_version=1)
    (1000000, 1000000000, 1000000)
    """
    is_strong = rules_version == 1 or currency in _STRONG_CURRENCIES.split()
    return STRONG_PRICE_PER_MWH if is_strong else MAX_PRICE_PER_MWH


class HistorySettings(Section):
    days: int = Field(
        30,
        ge=1,
        le=366,
        title="Days of history",
        description="A single-number forecast gets its range from the member's errors over this many days.",
    )
    lag_days: int = Field(
        2,
        ge=1,
        le=30,
        title="Lag in days",
        description="The history ends this many days before the day that is scored.",
    )
    floor: float = Field(
        0.3,
        ge=0.001,
        le=1,
        title="Floor",
        description="Errors are measured against at least this part of capacity: 0.3 is 30%.",
    )


class ForecastSettings(Section):
    point: Literal["sent", "mean"] = Field(
        "sent",
        title="The point of a distribution",
        description="With `mean`, a forecast that has a distribution is offered at its mean, whatever point came with "
        "it. No score sees that point, so a member could otherwise shade it at no cost.",
    )


class TariffInputs(NamedTuple):
    """What a tariff's income depends on, besides the output."""

    prices: Literal["fixed", "day_ahead", "imbalance"]
    offer: bool = False
    crps: bool = False


class TariffSettings(Section):
    rule: TariffRule = Field(
        "imbalance",
        title="Tariff",
        description="`imbalance`, `probabilistic` and `penalty` follow the market's prices. The others pay a fixed "
        "price.",
    )
    price_per_mwh: float | None = Field(
        None,
        ge=0,
        le=MAX_PRICE_PER_MWH,
        title="Fixed price per MWh",
        description="What the buyer pays, before any reward for accuracy.",
    )
    impact: float = Field(
        0,
        ge=0,
        le=1000,
        title="Price impact",
        description="An extra cost of a deviation from the offer, per MWh squared. It is usually 0.",
    )
    k: float = Field(
        0.05,
        ge=0,
        le=100,
        title="Surcharge on deviations",
        description="A deviation costs the day-ahead price and this part more: 0.05 is 5%.",
    )
    alpha: float = Field(
        9,
        ge=0,
        le=1e6,
        title="Steepness (alpha)",
        description="The higher it is, the faster pay falls as the error grows.",
    )
    beta: float = Field(
        2, gt=0, le=10, title="Power of the error (beta)", description="The relative error is raised to this power."
    )
    log_base: float = Field(
        2,
        ge=1.01,
        title="Base of the logarithm",
        description="Pay grows with the logarithm of output, so a lower base pays more.",
    )

    @property
    def inputs(self) -> TariffInputs:
        match self.rule:
            case "imbalance":
                return TariffInputs("imbalance", offer=True)
            case "probabilistic":
                return TariffInputs("imbalance", crps=True)
            case "penalty":
                return TariffInputs("day_ahead", offer=True)
            case "crps_accuracy":
                return TariffInputs("fixed", crps=True)
            case "point_accuracy" | "feed_in":
                return TariffInputs("fixed")
            case _:
                assert_never(self.rule)

    @property
    def follows_market(self) -> bool:
        return self.inputs.prices != "fixed"

    @property
    def needs_imbalance_prices(self) -> bool:
        return self.inputs.prices == "imbalance"

    @model_validator(mode="after")
    def _fixed_price_is_given(self) -> Self:
        if not self.follows_market and self.price_per_mwh is None:
            raise ValueError(f"the {self.rule} tariff needs price_per_mwh")
        return self


class SharingSettings(Section):
    rule: SharingRule = Field(
        "wager",
        title="Sharing rule",
        description="`wager` rewards honest forecasts, `netting` charges imbalance to those who caused it, and "
        "`pro_rata` shares by energy alone. The two accuracy rules can be gamed.",
    )
    stake_per_mwh: float = Field(
        10,
        ge=0,
        le=MAX_PRICE_PER_MWH,
        title="Stake per MWh of error",
        description="What a member pays its group for each MWh of forecast error (CRPS) beyond its share.",
    )
    normalise: bool = Field(
        True,
        title="Pay out all the income",
        description="Otherwise the cooperative keeps what members lose by their errors.",
    )

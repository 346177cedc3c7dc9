"""Which settings make a difference under which choices. A key that is not listed always does."""

from collections.abc import Mapping
from typing import get_args

from fairwatt.settings.bidding import BiddingStrategy
from fairwatt.settings.invoices import InvoiceSettings
from fairwatt.settings.pay import TariffRule, TariffSettings

Conditions = Mapping[str, tuple[str, ...]]  # A setting applies if any of these keys has one of its values.

_FIXED_PRICES = tuple(r for r in get_args(TariffRule) if not TariffSettings.model_construct(rule=r).follows_market)
_LEARNING = {"bidding.strategy": tuple(s for s in get_args(BiddingStrategy) if s not in ("forecast", "given"))}
_BELL = {"tariff.rule": ("point_accuracy",), "sharing.rule": ("point_accuracy",)}
_PLANNING = {"storage.strategy": ("backup", "mdp", "scenarios")}

APPLIES_IF: dict[str, Conditions] = {
    "tariff.price_per_mwh": {"tariff.rule": _FIXED_PRICES},
    "tariff.impact": {"tariff.rule": ("imbalance",)},
    "tariff.k": {"tariff.rule": ("penalty",)},
    "tariff.alpha": _BELL,
    "tariff.beta": _BELL,
    "tariff.log_base": {"tariff.rule": ("point_accuracy",)},
    "sharing.stake_per_mwh": {"sharing.rule": ("wager",)},
    "sharing.normalise": {"sharing.rule": ("point_accuracy",)},
    "bidding.quantile": {"bidding.strategy": ("quantile",)},
    "bidding.band": {"bidding.strategy": ("expected_cost",)},
    "bidding.warm_up_days": _LEARNING,
    "bidding.training_days": _LEARNING,
    "bidding.retrain_days": _LEARNING,
    "curtailment.limit_per_mwh": {"curtailment.enabled": ("true",)},
    "curtailment.plants": {"curtailment.enabled": ("true",)},
    "storage.paths": _PLANNING,
    "storage.price_days": _PLANNING,
    "storage.levels": {"storage.strategy": ("mdp",)},
    "price_feed.area": {"price_feed.source": ("entsoe", "energinet")},
    "price_feed.imbalance_area": {"price_feed.source": ("entsoe",)},
    "price_feed.revision_days": {"price_feed.source": ("elexon", "entsoe", "energinet")},
    "payouts.sepa_schema": {"currency": ("EUR",)},
    "payouts.bank_file": {"currency": ("GBP",)},
    "payouts.uk_columns": {"payouts.bank_file": ("uk_bulk",)},
    **{f"invoices.{key}": {"invoices.enabled": ("true",)} for key in InvoiceSettings.model_fields if key != "enabled"},
}


def applies(key: str, chosen: Mapping[str, str]) -> bool:
    """
    >>> applies("tariff.k", {"tariff.rule": "feed_in"}), applies("tariff.k", {"tariff.rule": "penalty"})
    (False, True)
    """
    return key not in APPLIES_IF or any(chosen.get(name) in values for name, values in APPLIES_IF[key].items())

"""The one template for a commented `cooperative.toml`. Its lists of rules come from the settings' own types."""

import json
import re
import textwrap
from collections.abc import Mapping, Sequence
from typing import get_args

from fairwatt.settings.advice import ONE_PRICE, TWO_PRICES
from fairwatt.settings.bidding import BiddingStrategy
from fairwatt.settings.cooperative import Settings
from fairwatt.settings.edge import FeedSource
from fairwatt.settings.pay import SharingRule, TariffRule, TariffSettings
from fairwatt.settings.storage import StorageStrategy

GENERAL = ""  # The keys that stand before the first section.
WIDTH = 120

_KEY = re.compile(r"(\w+) = .*")


def settings_text(introduction: str, values: Mapping[str, Mapping[str, object]]) -> str:
    """A file with the sections that `values` names. A key that it does not set is shown as a comment.

    >>> print(settings_text("An example.", {"history": {"days": 7}}))
    # An example.
    <BLANKLINE>
    [history]
    # A point forecast is scored as a distribution, made from the member's errors over this many days.
    days = 7
    """
    template = _template()
    sections = (_section_text(name, template[name], given) for name, given in values.items())
    return "\n\n".join(["\n".join(map(_comment, introduction.splitlines())), *sections]) + "\n"


def _template() -> dict[str, list[str]]:
    """Each section's lines: sentences, and keys with their default or an example."""
    market = [rule for rule in get_args(TariffRule) if TariffSettings.model_construct(rule=rule).follows_market]
    fixed = [rule for rule in get_args(TariffRule) if rule not in market]
    return {
        GENERAL: [
            'name = "Cooperative"',
            'currency = "EUR"',
            "Settlement days and months are days and months in this time zone.",
            'timezone = "UTC"',
            f"One of {_listed(get_args(Settings.model_fields['period_minutes'].annotation), 'or')}.",
            "period_minutes = 30",
        ],
        "gate": [
            "A day's forecasts and offers close at this local time on the day before.",
            'day_ahead_at = "11:00"',
            "For a rolling gate, set this instead: each period closes this long before it starts.",
            "minutes_before = 60",
        ],
        "metering": [
            "A reading that is missing this long after its period's end is estimated, and corrected when it comes.",
            "deadline_minutes = 60",
        ],
        "forecasts": [
            "With mean, a forecast that has a distribution is offered at its mean, so that nobody can shade the point.",
            'point = "sent"',
        ],
        "tariff": [
            f"What the cooperative earns. {_listed(market, 'and')} follow the market's prices, and a period waits for "
            f"them. {_listed(fixed, 'and')} need price_per_mwh instead.",
            'rule = "imbalance"',
            "price_per_mwh = 80",
        ],
        "sharing": [
            f"How members share the income: {_listed(get_args(SharingRule), 'or')}.",
            TWO_PRICES.advice,
            ONE_PRICE.advice,
            "The two accuracy rules can be gamed; `fairwatt audit` measures by how much.",
            'rule = "wager"',
            "What a member pays the rest of its group for each MWh of forecast error (CRPS) beyond its share.",
            "stake_per_mwh = 10",
        ],
        "fees": [
            "What the cooperative keeps: for each MWh produced, as a part of pay (0.02 is 2%), and per member a month.",
            "per_mwh = 0",
            "share = 0",
            "per_month = 0",
        ],
        "history": [
            "A point forecast is scored as a distribution, made from the member's errors over this many days.",
            "days = 30",
        ],
        "bidding": [
            f"What the cooperative offers: {_listed(get_args(BiddingStrategy), 'or')}.",
            'strategy = "forecast"',
            "Under a rolling gate, this corrects the forecast by what remains of the latest metered error.",
            "use_last_error = false",
        ],
        "curtailment": [
            "Offers carry this limit price, and when the day-ahead price is below it, plants are told to stop. Only "
            "those with yes in the column can_curtail of members.csv are. Agree it with your trader first.",
            "enabled = false",
            "limit_per_mwh = 0",
        ],
        "storage": [
            "Batteries are listed in storage.csv, with the columns member, capacity_kwh, charge_kw and discharge_kw.",
            f"How they are planned: {_listed(get_args(StorageStrategy), 'or')}.",
            'strategy = "scenarios"',
            "The part of what storage adds that goes to producers.",
            "share = 0.1",
        ],
        "payouts": [
            "A smaller balance is carried forward.",
            "minimum = 1",
            "If true, a payout holds back the pay of estimated readings and simulated storage until they are metered.",
            "hold_back_estimates = false",
            "The cooperative's own account, which a SEPA payout file needs.",
            'iban = ""',
            "In pounds, uk_bulk gives a file of sort codes and account numbers instead of the standard CSV.",
            'bank_file = "standard"',
        ],
        "invoices": [
            "Self-billing invoices, with VAT. No accountant has reviewed them or their wording, so ask yours first.",
            "enabled = false",
            "The standard rate, and the cooperative's own address and VAT number.",
            "vat_percent = 19",
            'street = ""',
            'postcode = ""',
            'city = ""',
            'country = ""',
            'vat_number = ""',
        ],
        "forecaster": [
            "The house forecast counts for every member that sends none. For weather, see connections.env.",
            "enabled = false",
        ],
        "price_feed": [
            f"Where prices are fetched from: {_listed(get_args(FeedSource), 'or')}.",
            'source = "none"',
            "For energinet, DK1 or DK2. For entsoe, the bidding zone, and the control area if that differs.",
            'area = ""',
            'imbalance_area = ""',
        ],
        "notices": [
            "Mail needs a server in connections.env. These addresses hear when something starts or stops being wrong.",
            'operators = ""',
            "These get the day's offers after each gate, as csv or xlsx.",
            'trader = ""',
            'offers_file = "csv"',
            "Whether members get their statements, at the email in members.csv.",
            "statements = false",
        ],
    }


def _section_text(name: str, template: Sequence[str], given: Mapping[str, object]) -> str:
    lines, unwritten = [f"[{name}]"] if name else [], dict(given)
    for line in template:
        key = _KEY.fullmatch(line)
        lines.append(_assignment(key[1], unwritten.pop(key[1])) if key and key[1] in unwritten else _comment(line))
    return "\n".join([*lines, *(_assignment(key, value) for key, value in unwritten.items())])


def _assignment(key: str, value: object) -> str:
    return f"{key} = {json.dumps(value, ensure_ascii=False)}"


def _comment(text: str) -> str:
    return textwrap.fill(text, WIDTH, initial_indent="# ", subsequent_indent="# ") or "#"


def _listed(choices: Sequence[object], conjunction: str) -> str:
    *others, last = map(str, choices)
    return f"{', '.join(others)} {conjunction} {last}" if others else last

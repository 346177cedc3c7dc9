"""Records that are nearly right: each kind of event from outside, with some of its values made odd."""

import copy
import json

from fairwatt.events.topics import TOPICS
from fairwatt.rules.periods import format_instant
from fairwatt.runtime.delivery.log import Outgoing

NUMBERS = [0, -0.0, 1, -1, 0.5, 1e-320, 1e-7, 1e-6, 49.9999, 100, 1000, 1e6, -1e6, 1e8, 1e12, 2**31, 2**63, 10**400]
NUMBERS += [1e308, -1e308, float("nan"), float("inf"), float("-inf")]
TEXTS = ["", " ", "ash", "store", "\0", "\ud800", "😀" * 16, "a/b@c", "'; DROP TABLE postings; --", "{x}", "x" * 5000]
TIMES = ["1971-01-01T00:00+14:00", "2199-12-31T23:00-12:00", "2090-01-01T00:00Z", "2024-03-30T10:07Z", "2024-03-30"]
TIMES += ["0001-01-01", "9999-12-31", "2199-12", "1970-01"]
SHAPES = [None, True, [], {}, [[]], [None], [[1, 2], [3]], "i8:AAAA", "f8:AAAAAAAA+H8="]


def examples(period, settings):
    """Valid records. Those of the clock and the operator are left out where being valid is what does harm."""
    when, at = {"period_start": format_instant(period)}, {"at": format_instant(period), "by": "someone"}
    one, many = {**when, "member": "ash", "receipt": True}, {**when, "members": ["ash", "birch"], "lines": [1, 2]}
    device = {"capacity_kwh": 10, "charge_kw": 5, "discharge_kw": 5, "min_kwh": 1, "charge_efficiency": 0.9}
    change = {
        "member": "new",
        "capacity_kw": 5,
        "group": "sun",
        "name": "N",
        "iban": "X",
        "meter_id": "M",
        "device": device,
    }
    return [
        {"type": "forecast", **one, "forecast_kwh": 10},
        {"type": "forecast", **one, "levels": [0.1, 0.9], "quantiles_kwh": [5, 20]},
        {"type": "forecast", **one, "samples_kwh": [5, 20], "weights": [1, 2]},
        {"type": "forecast", **one, "normal_kwh": [20, 5]},
        {"type": "forecast", **one, "beta": [2, 3], "forecast_kwh": 1},
        {"type": "forecasts", **many, "forecast_kwh": [10, None], "levels": [0.5], "quantiles_kwh": [[1], [2]]},
        {"type": "forecasts", **many, "samples_kwh": [[1, 2], [3, 4]], "weights": [[1, 1], [0, 1]]},
        {"type": "forecasts", **when, "members": ["store", "ash"], "beta": [[1, 1], [2, 2]]},
        {"type": "offer", **when, "offer_kwh": 30, "source": "trader"},
        {"type": "reading", **one, "energy_kwh": 10, "estimated": False, "sent_by": "member"},
        {"type": "reading", **when, "member": "store", "energy_kwh": 10},
        {"type": "reading", **when, "member": "store", "energy_kwh": 10, "stored_kwh": 50},
        {"type": "readings", **many, "energy_kwh": [10, 20], "estimated": [True, False], "stored_kwh": [None, None]},
        {"type": "prices", **when, "day_ahead_per_mwh": 50, "up_per_mwh": 60, "down_per_mwh": 40},
        {"type": "readings", **when, "members": ["ash", "ash"], "energy_kwh": [1, 2], "sent_by": ["meter", "member"]},
        {"type": "prices", **when, "up_per_mwh": 60, "fetched": True},
        {"type": "register", **one, "register_kwh": 7300.5, "daily": False, "sent_by": "meter"},
        {"type": "registers", **many, "register_kwh": [10, 20], "at": [at["at"]] * 2, "daily": [True, False]},
        {"type": "registers_passed", **many, "register_kwh": [30, 40]},
        {"type": "choices_saved", "name": "grid", "choices": {"column": ["Export"], "scale": 1000}, **at},
        {"type": "ticked", "at": at["at"]},
        {"type": "cutoff_reached", "at": at["at"]},
        {"type": "rules_adopted", "rules_version": 2, "from_day": "2024-04-01"},
        {"type": "members_changed", "changes": [change, {"member": "cedar", "status": "probation", "capacity_kw": 9}]},
        {"type": "settings_changed", "settings": settings.model_dump(mode="json"), "reason": "why"},
        {"type": "cooperative_founded", "settings": {}, "first_period": at["at"]},
        {"type": "month_closed", "month": "2024-03", **at},
        {"type": "payout_ordered", "number": 1, "month": "2024-03", "execution_day": "2024-04-01", **at},
        {"type": "transfer_returned", "payout": 1, "member": "ash", **at},
        {"type": "month_closed", "month": "2024-03", "statement_format": 3, **at},
        {"type": "adjustment_made", "number": 1, "amount_cents": 100, "reason": "why", "member": "ash", **at},
        {"type": "adjustment_made", "number": 2, "amount_cents": -7, "reason": "why", "borne_by": "all", **at}
        | {"month": "2024-03"},
        {"type": "trader_invoice_entered", "number": 1, "month": "2024-03", "reference": "T1", "notes": ["n"], **at}
        | {"amount_micros": 5, "energy_wh": 1, "days": [{"day": "2024-03-30", "energy_wh": 1, "amount_micros": 5}]},
        {"type": "trader_invoice_entered", "number": 2, "month": "2024-03", "reference": "T2", **at}
        | {"amount_micros": 50_000, "other_micros": -1, "energy_wh": 7},
        {"type": "trader_invoice_withdrawn", "invoice": 1, "reason": "why", **at},
        {"type": "adjustment_reversed", "adjustment": 1, "reason": "why", **at},
        {"type": "transfer_held", "number": 1, "member": "ash", "reason": "why", **at},
        {"type": "transfer_released", "hold": 1, **at},
        {"type": "members_changed", "changes": [{"member": "ash", "owner": "Ann", "country": "DE", "street": "Lane"}]},
        {"type": "token_issued", "token_id": "t", "sha256": "0", "role": "member", "member": "ash", "label": "", **at},
        {"type": "token_revoked", "token_id": "t", **at},
        {"type": "submission_made", **dict.fromkeys(["submission_id", "source", "kind", "name", "token_id"], "s")}
        | {"items": 1, "warnings": ["w"], **at},
        {"type": "items_sent", "source": "s", "parts": [{**when, "lines": [1]}]},
        {"type": "items_refused", "source": "s", "kind": "k", "items": [{"line": 1, "reason": "r", **when}]},
    ]


def topics_for(example):
    def takes(topic):
        return any(event.model_fields["type"].default == example["type"] for event in topic.from_outside)

    return list(filter(takes, TOPICS.values()))


def spoil(example, chance):
    spoilt = copy.deepcopy(example)
    for _ in range(chance.choice([1, 1, 2, 3])):
        parent, key = chance.choice([place for place in _places(spoilt) if place[1] != "type"] or [(spoilt, "x")])
        old = parent.get(key) if isinstance(parent, dict) else parent[key]
        alike = TEXTS + TIMES if isinstance(old, str) else NUMBERS
        parent[key] = copy.deepcopy(chance.choice(alike if chance.random() < 0.8 else NUMBERS + TEXTS + SHAPES))
    return spoilt


def _places(value):
    for key in value if isinstance(value, dict) else range(len(value)):
        yield value, key
        if isinstance(value[key], dict | list):
            yield from _places(value[key])


def record_of(content, topic, partition=0):
    key = str(content["period_start"]).encode(errors="replace") if "period_start" in content else None
    return Outgoing(topic.name, partition, key, json.dumps(content).encode())

"""What happens to the recorded cooperative, before the recording ends and in its sequel. All data are simulated.

The sequel's steps are saved with each recording, so this story may change without spoiling earlier ones.
"""

import math
import random
import tomllib
from collections.abc import Iterator
from datetime import date

from fairwatt.rules.periods import format_instant, parse_instant
from tests.releases.recorder.steps import Correction, Sequel, Step

HOUR, DAY = 3600, 86_400
FIRST_DAY = date(2025, 1, 29)
SETTINGS = """\
name = "Dale"
period_minutes = 60
metering = { deadline_minutes = 180, price_deadline_minutes = 180 }
history = { days = 5 }
bidding = { strategy = "expected_cost", warm_up_days = 2, training_days = 20 }
membership = { window_days = 7, min_days = 3 }
payouts = { iban = "DE09000000000000000001" }
"""
MEMBERS = """\
member,capacity_kw,group,name,iban
mill,500,wind,Mill,DE79000000000000000002
quarry,200,wind,Quarry,DE52000000000000000003
ridge,300,wind,Ridge,DE25000000000000000004
barn,40,solar,Barn,DE95000000000000000005
roof,60,solar,Röof & Söns,DE68000000000000000006
battery,0,wind,Battery,DE41000000000000000007
"""
STORAGE = "member,capacity_kwh,charge_kw,discharge_kw,charge_efficiency\nbattery,200,80,80,0.95\n"
WIND_KW, SOLAR_KW = {"mill": 500, "quarry": 200, "ridge": 300}, {"barn": 40, "roof": 60, "school": 30}


def at(text: str) -> int:
    return parse_instant(f"2025-{text}Z")


START, RECORDING_ENDS, SEQUEL_ENDS = at("01-29T00:00"), at("02-26T12:05"), at("03-02T06:05")
FIXED_UNTIL = at("02-28T00:00")  # When the recording ends, that day and the next have their rosters.
QUARRY_LEAVES, SCHOOL_JOINS = at("02-06T00:00"), at("02-10T00:00")
BARN_IS_SILENT = range(at("02-03T00:00"), at("02-07T00:00"))
READ_NEXT_MORNING = range(at("02-12T00:00"), at("02-13T00:00"))
LATE_READING, LATE_PRICE, NO_PRICE = at("01-29T10:00"), at("01-30T08:00"), at("02-20T09:00")
CORRECTED, CORRECTED_IN_SEQUEL = at("01-30T12:00"), at("01-31T11:00")


def steps() -> list[Step]:
    """The last ones are sent as the recording ends, and are left in flight."""
    return [step for step in _every_step() if step.at <= RECORDING_ENDS]


def sequel() -> Sequel:
    """Each correction's energy line is worked out here: under `wager` it is the day-ahead price times the change."""
    spot = _prices(CORRECTED_IN_SEQUEL)["day_ahead_per_mwh"]
    corrections = [
        Correction(member="mill", period=CORRECTED_IN_SEQUEL, revision=revision, energy_micros=round(kwh * 1000 * spot))
        for revision, kwh in ((2, 12), (3, 5 - 12))
    ]
    later = [step for step in _every_step() if step.at > RECORDING_ENDS]
    return Sequel(steps=later, fixed_until=FIXED_UNTIL, corrections=corrections, unpriced=NO_PRICE)


def _every_step() -> list[Step]:
    return sorted([*_forecasts(), *_readings_and_prices(), *_incidents()], key=lambda step: step.at)


def _incidents() -> Iterator[Step]:
    def decision(time: str, **event: object) -> Step:
        return Step(at=at(time), action="decide", body={"by": "board", **event})

    def reading(time: str, who: str, member: str, period: int, more_kwh: float = 0, **fields: object) -> Step:
        energy_kwh = round(_energy_kwh(member, period) + more_kwh, 3)
        row = {"member": member, "period_start": format_instant(period), "energy_kwh": energy_kwh, **fields}
        return Step(at=at(time), action="POST /readings", who=who, body=row)

    yield reading("01-30T09:05", "meter", "ridge", LATE_READING)
    yield Step(at=at("01-31T09:05"), action="POST /prices", who="meter", body=_prices(LATE_PRICE))
    yield reading("01-31T15:05", "meter", "mill", CORRECTED, 7.5)
    yield reading("01-31T15:05", "roof", "roof", CORRECTED, 1.25, estimated=True)
    yield Step(at=at("02-01T09:05"), action="POST /months/2025-01/close")
    yield Step(at=at("02-01T09:05"), action="PUT /payouts/1")
    leaver = {"member": "quarry", "status": "left"}
    yield decision("02-02T09:05", type="members_changed", changes=[leaver], from_day="2025-02-06")
    newcomer = {"member": "school", "capacity_kw": 30, "group": "solar", "name": "School"}
    yield decision("02-07T09:05", type="members_changed", changes=[newcomer], from_day="2025-02-10")
    yield reading("02-08T09:05", "meter", "quarry", CORRECTED, 3)
    yield reading("02-09T09:05", "meter", "ridge", at("02-08T07:00"), 9000)  # Impossible, and so rejected.
    changed = tomllib.loads(SETTINGS) | {"sharing": {"stake_per_mwh": 25}, "storage": {"share": 0.2}}
    yield decision("02-14T09:05", type="settings_changed", settings=changed)
    yield reading("02-16T09:05", "meter", "ridge", at("02-15T13:00"), 4, estimated=True)
    yield reading("02-26T12:05", "meter", "ridge", at("02-24T13:00"), 2)

    yield reading("02-26T18:05", "meter", "mill", CORRECTED_IN_SEQUEL, 12)
    yield reading("02-26T18:05", "meter", "barn", BARN_IS_SILENT[12 * HOUR])
    yield Step(at=at("02-27T09:05"), action="POST /prices", who="meter", body=_prices(NO_PRICE))
    yield reading("02-28T09:05", "roof", "roof", at("02-11T12:00"), 2)
    yield Step(at=at("02-28T12:05"), action="lose Redis")
    yield reading("02-28T15:05", "meter", "mill", CORRECTED_IN_SEQUEL, 5)
    yield reading("02-28T15:05", "meter", "quarry", at("02-02T06:00"), 1, estimated=True)
    yield Step(at=at("03-01T09:05"), action="POST /months/2025-02/close")
    yield Step(at=at("03-01T09:05"), action="PUT /payouts/2")


def _forecasts() -> Iterator[Step]:
    """The mill sends quantiles with its own token, and the operator sends points for the rest."""
    for day in range(START, SEQUEL_ENDS, DAY):
        sent_at, periods = day - DAY + 9 * HOUR + 300, range(day, day + DAY, HOUR)
        others = [member for member in _members(day) if member != "mill"]
        points = [
            {"period_start": format_instant(p), "members": others, "forecast_kwh": [_forecast(m, p) for m in others]}
            for p in periods
        ]
        yield Step(at=sent_at, action="POST /forecasts", body=points)
        yield Step(at=sent_at, action="POST /forecasts", who="mill", body=[_quantiles("mill", p) for p in periods])


def _readings_and_prices() -> Iterator[Step]:
    """Every three hours, for the three that have ended. The roof reads its own meter by day."""
    for end in range(START + 3 * HOUR, SEQUEL_ENDS, 3 * HOUR):
        periods = range(end - 3 * HOUR, end, HOUR)
        prices = [_prices(period) for period in periods if period not in (LATE_PRICE, NO_PRICE)]
        yield Step(at=end + 300, action="POST /prices", who="meter", body=prices)
        sent_at = READ_NEXT_MORNING.stop + 9 * HOUR + 300 if periods[0] in READ_NEXT_MORNING else end + 300
        own = ["roof"] if end % DAY == 12 * HOUR else []
        metered = [_readings(period, [m for m in _members_read(period) if m not in own]) for period in periods]
        yield Step(at=sent_at, action="POST /readings", who="meter", body=metered)
        if own:
            yield Step(at=sent_at, action="POST /readings", who="roof", body=[_readings(p, own) for p in periods])
        if end % DAY == 18 * HOUR:
            row = {"member": "battery", "period_start": format_instant(periods[-1]), "energy_kwh": 20, "stored_kwh": 90}
            yield Step(at=sent_at, action="POST /readings", who="meter", body=row)


def _members(period: int) -> list[str]:
    absent = {"quarry": period >= QUARRY_LEAVES, "school": period < SCHOOL_JOINS}
    return [member for member in WIND_KW | SOLAR_KW if not absent.get(member)]


def _members_read(period: int) -> list[str]:
    unread = {"barn": period in BARN_IS_SILENT, "ridge": period == LATE_READING}
    return [member for member in _members(period) if not unread.get(member)]


def _readings(period: int, members: list[str]) -> dict:
    energy_kwh = [_energy_kwh(member, period) for member in members]
    return {"period_start": format_instant(period), "members": members, "energy_kwh": energy_kwh}


def _quantiles(member: str, period: int) -> dict:
    quantiles_kwh = [min(round(_forecast(member, period) * factor, 1), WIND_KW[member]) for factor in (0.7, 1, 1.25)]
    return {"period_start": format_instant(period), "levels": [0.1, 0.5, 0.9], "quantiles_kwh": quantiles_kwh}


def _forecast(member: str, period: int) -> float:
    hours = (period - START) / HOUR
    if member in WIND_KW:
        return round(WIND_KW[member] * (0.4 + 0.2 * math.sin(hours / 7) + 0.1 * math.sin(hours / 31)), 1)
    return round(SOLAR_KW[member] * 0.6 * max(0, 1 - ((hours % 24 - 12) / 5) ** 2), 1)


def _energy_kwh(member: str, period: int) -> float:
    error = _noise(member in WIND_KW, period) * 0.2 + _noise(member, period) * 0.15
    return round(_forecast(member, period) * (1 + error), 1)


def _prices(period: int) -> dict:
    spot = 70 + 40 * math.sin((period % DAY / HOUR - 12) / 24 * 2 * math.pi) + 10 * _noise("spot", period)
    shortage = 25 * _noise("system", period) + 5
    prices = {"day_ahead": spot, "up": spot + max(shortage, 0), "down": spot + min(shortage, 0)}
    return {"period_start": format_instant(period), **{f"{k}_per_mwh": round(v, 2) for k, v in prices.items()}}


def _noise(source: object, period: int) -> float:
    return random.Random(f"{source} {period}").uniform(-1, 1)

"""How the tariff priced the period, and what storage added. In a formula, * is times."""

from collections.abc import Callable, Iterator
from typing import assert_never

from fairwatt.reporting.formats import brief
from fairwatt.rules.income import trading_price_per_mwh, whole_income_micros
from fairwatt.rules.tariffs import Position
from fairwatt_services.back_office.web.explaining.case import WITHHELD, Case, Step, kwh, price

BELL = "1 / (1 + alpha * (|forecast - output| / output)^beta)"


def without_storage(case: Case) -> Position:
    return case.position.without_storage()


def with_storage(case: Case) -> Position:
    return case.position.with_storage()


def income_of(case: Case, position: Position) -> int:
    return whole_income_micros(case.settings.tariff, position, case.prices)


def storage_payments(case: Case) -> dict[str, int]:
    return dict(zip((delivery["member"] for delivery in case.deliveries), case.income.owners_micros, strict=True))


def producers_income(case: Case) -> int:
    return case.income.producers_micros


def explain_income(case: Case) -> Iterator[Step]:
    """A producer is shown its share of storage's gain, and not what the devices did."""
    if not case.deliveries:
        yield _tariff_step("Income", case, with_storage(case), case.pooled)
        return
    alone = income_of(case, without_storage(case))
    shared = producers_income(case)
    yield _tariff_step("Income without storage", case, without_storage(case), case.pooled)
    if case.sees_all or case.delivery:
        yield from _storage_steps(case)
    formula = f"income without storage + {case.settings.storage.share:.12g} * what storage added"
    working = f"{case.money(alone)} + {case.money(shared - alone)}"
    yield Step("Income of the producers", formula, case.pooled(working), case.pooled(case.money(shared)))


def _storage_steps(case: Case) -> Iterator[Step]:
    def shown(text: str) -> str:
        return case.pooled(case.stored(text))

    yield _tariff_step("Income with storage", case, with_storage(case), shown)
    working = " - ".join(case.money(income_of(case, side(case))) for side in (with_storage, without_storage))
    added = case.stored(case.money(case.income.added_by_storage_micros))
    yield Step("What storage added", "income with it - income without", shown(working), added)
    if case.delivery:
        yield _owner_step(case, case.delivery["delivered_wh"], added)


def _owner_step(case: Case, own_wh: int, added: str) -> Step:
    flows = [delivery["delivered_wh"] for delivery in case.deliveries]
    spot = price(trading_price_per_mwh(case.settings.tariff, case.prices))
    part = f"{kwh(abs(own_wh))} / {case.stored(kwh(sum(map(abs, flows))))}"
    basis = "|own flow| / sum of |flows|"
    if not any(flows):
        power_kw = {owner: device.charge_kw + device.discharge_kw for owner, device in case.roster.devices.items()}
        whole = case.stored(f"{brief(sum(power_kw.values()))} kW")
        part = f"{brief(power_kw[case.member])} kW / {whole}"
        basis = "own power / all devices' power"
    rest = f"({added} - {spot} * {case.stored(kwh(sum(flows)))})"
    return Step(
        "Storage",
        f"(1 - share) * (price * own flow + (added - price * all flows) * {basis})",
        f"(1 - {case.settings.storage.share:.12g}) * ({spot} * {kwh(own_wh)} + {rest} * {part})",
        case.money(storage_payments(case)[case.member]),
        is_payment=True,
    )


def _tariff_step(name: str, case: Case, position: Position, shown: Callable[[str], str]) -> Step:
    formula, working = _tariff_words(case, position)
    income = shown(case.money(income_of(case, position)))
    return Step(name, formula, "" if income == WITHHELD else working, income)


def _tariff_words(case: Case, position: Position) -> tuple[str, str]:
    tariff, prices = case.settings.tariff, case.prices
    offer = kwh(float(position.offer_wh))
    output = kwh(float(position.energy_wh))
    spot = price(prices.spot)
    surplus_wh = float(position.energy_wh - position.offer_wh)
    fixed = price(tariff.price_per_mwh or 0)
    match tariff.rule:
        case "imbalance":
            side, rate = ("down", prices.down) if surplus_wh > 0 else ("up", prices.up)
            formula = f"day-ahead price * offer + {side} price * (output - offer)"
            working = f"{spot} * {offer} + {price(rate)} * ({output} - {offer})"
            if tariff.impact:
                formula += " - impact * (output - offer, in MWh)^2"
                working += f" - {tariff.impact:.12g} * ({brief(surplus_wh / 1e6)})^2"
            return formula, working
        case "probabilistic":
            return (
                "day-ahead price * output - (up price - down price) / 2 * the cooperative's CRPS",
                f"{spot} * {output} - ({price(prices.up)} - {price(prices.down)}) / 2 * {kwh(float(position.crps_wh))}",
            )
        case "penalty":
            return (
                "day-ahead price * offer - |day-ahead price| * (1 + k) * |output - offer|",
                f"{spot} * {offer} - |{spot}| * (1 + {tariff.k:.12g}) * |{output} - {offer}|",
            )
        case "crps_accuracy":
            return "price * output * the cooperative's score", f"{fixed} * {output} * {brief(float(position.score), 9)}"
        case "point_accuracy":
            bell = bell_words(case, float(position.forecast_wh), float(position.energy_wh))
            size = f"log(max({brief(float(position.energy_wh) / 1000)}, 1)) / log({tariff.log_base:.12g})"
            return f"{BELL} * log of the output in kWh * price * output", f"{bell} * {size} * {fixed} * {output}"
        case "feed_in":
            return "price * output", f"{fixed} * {output}"
        case _:
            assert_never(tariff.rule)


def bell_words(case: Case, forecast_wh: float, energy_wh: float) -> str:
    tariff = case.settings.tariff
    output = kwh(energy_wh)
    if energy_wh <= 0:
        return "0"
    return f"1 / (1 + {tariff.alpha:.12g} * (|{kwh(forecast_wh)} - {output}| / {output})^{tariff.beta:.12g})"

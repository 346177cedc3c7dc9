"""energypylinear's battery for each day of prices: 2 MW, 4 MWh, 90% on charging, empty at both ends."""

import json
import sys
import time

import energypylinear


def income(prices: list[float]) -> float:
    battery = energypylinear.Battery(
        power_mw=2, capacity_mwh=4, efficiency_pct=0.9, final_charge_mwh=0, electricity_prices=prices, freq_mins=30
    )
    results = battery.optimize(verbose=False).results
    return float((results["site-export_power_mwh"] - results["site-import_power_mwh"]) @ prices)


days = json.loads(sys.argv[1])
income(days[0])
started = time.perf_counter()
incomes = [income(prices) for prices in days]
print(json.dumps({"seconds": (time.perf_counter() - started) / len(days), "incomes": incomes}))

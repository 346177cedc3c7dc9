"""An analyst replays a cooperative, compares the sharing rules, and looks for a misreport that pays.

python analyse_in_python.py [FOLDER]

Without a folder it uses a simulated cooperative. It writes no file, and each step also runs as a notebook cell.
"""

import sys

import polars as pl

import fairwatt

cooperative = sys.argv[1] if len(sys.argv) > 1 else fairwatt.simulate(members=4, days=14, period_minutes=60)

result = fairwatt.replay(cooperative)
paid, retained = result.payments["amount"].sum(), result.periods["retained"].sum()
print(f"Income {result.periods['income'].sum()} = paid {paid} + retained {retained}")

gain = (pl.col("amount") - pl.col("storage_amount") - pl.col("alone_amount")).alias("gain_over_alone")
print(result.payments.group_by("member").agg(pl.col("energy_kwh", "amount").sum(), gain.sum()).sort("member"))

day = pl.col("period_start").dt.convert_time_zone(result.settings.timezone).dt.date().alias("day")
print(result.periods.group_by(day).agg(pl.col("income").sum()).top_k(3, by="income"))

comparison = fairwatt.compare(cooperative, tariff=result.settings.tariff.rule)
print(comparison.pay.pivot("sharing", index="member", values="paid_per_mwh"))

audit = fairwatt.audit(cooperative, member=result.ranking["member"][0])
print(audit.findings.select("member", "misreport", "verdict", "gain_percent").top_k(3, by="gain_percent"))

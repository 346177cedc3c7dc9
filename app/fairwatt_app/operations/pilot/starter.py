"""`fairwatt init`: a folder to start from."""

from pathlib import Path

from fairwatt.errors import InputError

SETTINGS = """\
# A cooperative's settings. A commented line shows a default or an alternative.
#
# These can never change once `fairwatt up` has run: currency, timezone, period_minutes, [gate] and [metering].
# To change anything else later, edit this file and run `fairwatt amend FOLDER`.

name = "My cooperative"
currency = "EUR"
timezone = "Europe/Berlin"    # Settlement days and months are days and months here.
period_minutes = 30           # 5, 15, 30 or 60

[gate]
day_ahead_at = "11:00"        # A day's forecasts and offers close at this local time on the day before.
# minutes_before = 60         # In its place: each period closes this long before it starts.

[metering]
deadline_minutes = 60         # After a period's end. A missing reading is then estimated, and corrected when it comes.

[tariff]
# What the cooperative earns. imbalance, probabilistic and penalty follow the prices that you send, and a period waits
# for them. feed_in, crps_accuracy and point_accuracy need price_per_mwh instead.
rule = "imbalance"
# price_per_mwh = 80

[sharing]
# How members share it: wager, pro_rata, crps_accuracy or point_accuracy. The last two can be gamed.
rule = "wager"
# stake_per_mwh = 10          # What a member pays its group for each MWh of forecast error beyond its share.

[history]
# days = 30                   # A point forecast is scored with the member's errors over this many days.

[bidding]
# What the cooperative offers: forecast, given, quantile, persistence, switching or expected_cost.
strategy = "forecast"

[storage]
# For batteries, add storage.csv with the columns member, capacity_kwh, charge_kw and discharge_kw.
# strategy = "scenarios"      # Or mdp, backup or reactive.
# share = 0.1                 # The part of what storage adds that goes to producers.

[payouts]
# minimum = 1                 # A smaller balance is carried forward.
# iban = ""                   # The cooperative's own account, which a SEPA payout file needs.
"""
MEMBERS = """\
member,capacity_kw,group,name,iban
turbine-1,500,wind,Example turbine 1,
turbine-2,800,wind,Example turbine 2,
roof-1,30,solar,Example roof 1,
roof-2,12,solar,Example roof 2,
"""
FILES = {"cooperative.toml": SETTINGS, "members.csv": MEMBERS}


def write_starter(folder: Path) -> None:
    """It never replaces a file."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder}: this is a file; name a folder")
    if present := [name for name in FILES if (folder / name).exists()]:
        raise InputError(f"{folder / present[0]} is already there; edit it, or name another folder")
    folder.mkdir(parents=True, exist_ok=True)
    for name, text in FILES.items():
        (folder / name).write_text(text, encoding="utf-8")

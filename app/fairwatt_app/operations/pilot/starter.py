"""`fairwatt init`: a folder to start from."""

from pathlib import Path

from fairwatt.errors import InputError
from fairwatt.runtime.edge.connections import FILE_NAME
from fairwatt.settings.advice import ONE_PRICE
from fairwatt.settings.markets import MARKETS, Market
from fairwatt.settings.template import GENERAL, settings_text

DROP_FOLDER = "drop"
INTRODUCTION = """\
A cooperative's settings. A commented line shows a default or an alternative.

These can never change once `fairwatt up` has run: currency, timezone, period_minutes, [gate] and [metering].
To change anything else later, edit this file and run `fairwatt amend FOLDER`.
"""
ANYWHERE = Market({"currency": "EUR", "timezone": "Europe/Berlin", "period_minutes": 30}, "11:00", {}, (54.3, 9.7))
CONNECTIONS = """\
# Where outside services are, and their secrets. Keep this file private. `fairwatt up` reads it when it starts.
# Take the # off a line to use it, and put a value that has spaces, # or $ in 'single quotes'.

# Weather, for the house forecast. Open-Meteo's free service is for non-commercial use only, so give the key of a
# subscription, or the address of your own server. Without either, members are forecast from their past output.
# FAIRWATT_WEATHER_KEY=
# FAIRWATT_WEATHER_URL=

# ENTSO-E gives a token to anyone who registers. Elexon and Energinet need none.
# FAIRWATT_ENTSOE_TOKEN=

# The server for mail to operators, members and the trader.
# FAIRWATT_SMTP_HOST=
# FAIRWATT_SMTP_PORT=587
# FAIRWATT_SMTP_USER=
# FAIRWATT_SMTP_PASSWORD=
# FAIRWATT_MAIL_FROM=

# Alerts are also posted here, as JSON.
# FAIRWATT_WEBHOOK_URL=

# This is called every five minutes, so that a service elsewhere can tell you when the whole machine has stopped.
# FAIRWATT_HEARTBEAT_URL=
"""


def _files(market: Market) -> dict[str, str]:
    values: dict[str, dict[str, object]] = {
        GENERAL: {"name": "My cooperative", **market.general},
        "gate": {"day_ahead_at": market.gate},
        "metering": {"deadline_minutes": 60},
        "forecasts": {"point": "mean"},
        "tariff": {"rule": "imbalance"},
        "sharing": {"rule": ONE_PRICE.rule},
        "history": {},
        "bidding": {"strategy": "forecast"},
        "curtailment": {},
        "storage": {},
        "payouts": {"hold_back_estimates": True},
        "invoices": {},
        "forecaster": {"enabled": True},
        "price_feed": market.price_feed,
        "notices": {},
    }
    place = ",".join(map(str, market.town))
    members = f"""\
member,capacity_kw,group,name,iban,account_holder,owner,email,meter_id,technology,latitude,longitude,can_curtail
turbine-1,500,wind,Example turbine 1,,,,,,wind,{place},no
turbine-2,800,wind,Example turbine 2,,,,,,wind,{place},no
roof-1,30,solar,Example roof 1,,,,,,solar,{place},no
roof-2,12,solar,Example roof 2,,,,,,solar,{place},no
"""
    return {"cooperative.toml": settings_text(INTRODUCTION, values), "members.csv": members}


FILES = _files(ANYWHERE)
SETTINGS, MEMBERS = FILES.values()


def write_starter(folder: Path, market: str | None = None) -> None:
    """Writes the settings and example members. It never replaces a file."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder}: this is a file; name a folder")
    if present := [name for name in FILES if (folder / name).exists()]:
        raise InputError(f"{folder / present[0]} is already there; edit it, or name another folder")
    (folder / DROP_FOLDER).mkdir(parents=True, exist_ok=True)
    for name, text in (_files(MARKETS[market]) if market else FILES).items():
        (folder / name).write_text(text, encoding="utf-8")
    if not (connections := folder / FILE_NAME).exists():
        connections.touch(mode=0o600)
        connections.write_text(CONNECTIONS, encoding="utf-8")

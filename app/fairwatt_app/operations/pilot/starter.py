"""`fairwatt init`: a folder to start from."""

from pathlib import Path

from fairwatt.errors import InputError
from fairwatt.settings.template import GENERAL, settings_text

INTRODUCTION = """\
A cooperative's settings. A commented line shows a default or an alternative.

These can never change once `fairwatt up` has run: currency, timezone, period_minutes, [gate] and [metering].
To change anything else later, edit this file and run `fairwatt amend FOLDER`.
"""
SETTINGS = settings_text(
    INTRODUCTION,
    {
        GENERAL: {"name": "My cooperative", "currency": "EUR", "timezone": "Europe/Berlin", "period_minutes": 30},
        "gate": {"day_ahead_at": "11:00"},
        "metering": {"deadline_minutes": 60},
        "tariff": {"rule": "imbalance"},
        "sharing": {"rule": "wager"},
        "history": {},
        "bidding": {"strategy": "forecast"},
        "storage": {},
        "payouts": {"hold_back_estimates": True},
        "invoices": {},
    },
)
MEMBERS = """\
member,capacity_kw,group,name,iban,account_holder,owner
turbine-1,500,wind,Example turbine 1,,,
turbine-2,800,wind,Example turbine 2,,,
roof-1,30,solar,Example roof 1,,,
roof-2,12,solar,Example roof 2,,,
"""
FILES = {"cooperative.toml": SETTINGS, "members.csv": MEMBERS}


def write_starter(folder: Path) -> None:
    """Writes the settings and example members. It never replaces a file."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder}: this is a file; name a folder")
    if present := [name for name in FILES if (folder / name).exists()]:
        raise InputError(f"{folder / present[0]} is already there; edit it, or name another folder")
    folder.mkdir(parents=True, exist_ok=True)
    for name, text in FILES.items():
        (folder / name).write_text(text, encoding="utf-8")

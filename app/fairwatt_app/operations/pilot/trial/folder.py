"""The folder of a trial."""

from dataclasses import asdict
from pathlib import Path

import polars as pl

from fairwatt.errors import InputError
from fairwatt.files import write_csv
from fairwatt.rules.periods import Calendar
from fairwatt.settings.template import GENERAL, settings_text
from fairwatt_app.research.simulator import Cooperative
from fairwatt_app.research.simulator.folder import members_table

MEMBERS = 12
TIMEZONE = "Europe/Berlin"
PERIOD_MINUTES = 30
MARK = ".trial"
INTRODUCTION = "A trial, written by `fairwatt trial`. Its members and bank accounts are simulated."


def prepare(folder: Path) -> Cooperative:
    """Makes a trial's folder, or reuses one. Any other folder is refused, so simulated data never joins real data."""
    cooperative = Cooperative(members=MEMBERS, calendar=Calendar(TIMEZONE, PERIOD_MINUTES))
    if (folder / MARK).exists():
        return cooperative
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise InputError(f"{folder} is not a trial's folder; name a new or empty one")
    folder.mkdir(parents=True, exist_ok=True)
    general = {
        "name": "Simulated cooperative",
        "currency": "EUR",
        "timezone": TIMEZONE,
        "period_minutes": PERIOD_MINUTES,
    }
    payouts = {"iban": unused_iban(0), "hold_back_estimates": True}
    settings = settings_text(INTRODUCTION, {GENERAL: general, "payouts": payouts})
    (folder / "cooperative.toml").write_text(settings, encoding="utf-8")
    write_csv(_members(cooperative), folder / "members.csv")
    write_csv(pl.DataFrame([asdict(cooperative.battery)]), folder / "storage.csv")
    (folder / MARK).touch()
    return cooperative


def unused_iban(account: int) -> str:
    """An IBAN that cannot be paid to: its check digits are right, but no German bank has the code 00000000.

    >>> from fairwatt.settings.bank import iban_problem
    >>> iban_problem(unused_iban(7))
    """
    return f"DE{98 - int(f'{account}131400') % 97:02}{account:018}"


def _members(cooperative: Cooperative) -> pl.DataFrame:
    members = members_table(cooperative, battery=True)
    return members.with_columns(iban=pl.Series([unused_iban(number + 1) for number in range(len(members))]))

"""Checks an import's options, and makes the settings that it is read under."""

from dataclasses import replace
from pathlib import Path

from fairwatt.errors import InputError
from fairwatt.files import ReadOptions
from fairwatt.files.job import quote
from fairwatt.files.times.zones import zone_in
from fairwatt.settings import Settings, load_settings


def prepare(
    options: ReadOptions, config: Path | None, *, currency: str | None, period_minutes: int | None
) -> tuple[Settings, ReadOptions]:
    """Without a cooperative, whatever no option gives is left for the files to decide."""
    _check(currency, period_minutes)
    zone = zone_in(options.timezone or "")
    given = {
        "currency": currency and currency.upper(),
        "period_minutes": period_minutes,
        "timezone": zone if isinstance(zone, str) and not config else None,
    }
    settings = load_settings(config) if config else Settings()
    if config and given["currency"] not in (None, settings.currency):
        raise InputError(f"--currency is {given['currency']}, but {config} says {settings.currency}")
    unset = frozenset() if config else frozenset(name for name, value in given.items() if not value)
    settings = settings.model_copy(update={name: value for name, value in given.items() if value})
    return settings, replace(options, importing=True, unset=unset)


def _check(currency: str | None, period_minutes: int | None) -> None:
    if period_minutes not in (None, 5, 15, 30, 60):
        raise InputError("--period-minutes must be 5, 15, 30 or 60")
    if currency is not None and not (len(currency) == 3 and currency.isascii() and currency.isalpha()):
        raise InputError(f"--currency {quote(currency)} is not a code such as EUR")

"""The whole of `cooperative.toml`."""

import hashlib
from typing import Literal
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from pydantic import Field, field_validator

from fairwatt.settings.bidding import BiddingSettings
from fairwatt.settings.membership import MembershipSettings
from fairwatt.settings.pay import HistorySettings, SharingSettings, TariffSettings
from fairwatt.settings.payouts import PayoutSettings
from fairwatt.settings.section import Section
from fairwatt.settings.storage import StorageSettings
from fairwatt.settings.timing import GateSettings, MeteringSettings

FIXED_FOR_LIFE = ("currency", "timezone", "period_minutes", "gate", "metering")


class FileSettings(Section):
    """Other names for the files of a replay folder, relative to it."""

    members: str | None = None
    forecasts: str | None = None
    readings: str | None = None
    prices: str | None = None
    offers: str | None = None
    storage: str | None = None


class Settings(Section):
    name: str = Field("Cooperative", min_length=1, max_length=200)
    currency: str = Field("EUR", pattern="^[A-Z]{3}$")
    timezone: str = "UTC"
    period_minutes: Literal[5, 15, 30, 60] = 30
    gate: GateSettings = GateSettings()
    metering: MeteringSettings = MeteringSettings()
    history: HistorySettings = HistorySettings()
    tariff: TariffSettings = TariffSettings()
    sharing: SharingSettings = SharingSettings()
    bidding: BiddingSettings = BiddingSettings()
    storage: StorageSettings = StorageSettings()
    membership: MembershipSettings = MembershipSettings()
    payouts: PayoutSettings = PayoutSettings()
    files: FileSettings = Field(FileSettings(), exclude=True)

    @field_validator("currency", mode="before")
    @classmethod
    def _any_case(cls, code: object) -> object:
        return code.strip().upper() if isinstance(code, str) else code

    @field_validator("period_minutes", mode="before")
    @classmethod
    def _quoted_or_not(cls, minutes: object) -> object:
        return int(minutes) if isinstance(minutes, str) and minutes.strip().isdecimal() else minutes

    @field_validator("timezone")
    @classmethod
    def _known_zone(cls, name: str) -> str:
        try:
            ZoneInfo(name)
        except (ZoneInfoNotFoundError, ValueError, OSError):
            raise ValueError(f"'{name}' is not a time zone; use a name such as Europe/London") from None
        return name

    def fingerprint(self) -> str:
        """The name by which a payment refers to these settings."""
        return hashlib.sha256(self.model_dump_json(exclude_defaults=True).encode()).hexdigest()[:12]

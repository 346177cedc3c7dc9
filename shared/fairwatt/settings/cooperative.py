"""The whole of `cooperative.toml`."""

import hashlib
from collections.abc import Mapping
from datetime import date
from typing import Any, Literal, Self
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from pydantic import Field, field_validator, model_validator

from fairwatt.settings import versions as known_rules
from fairwatt.settings.bidding import BiddingSettings
from fairwatt.settings.choices import ReadChoices, SeriesKind
from fairwatt.settings.curtailment import CurtailmentSettings
from fairwatt.settings.edge import FeedSettings, ForecasterSettings, NoticeSettings
from fairwatt.settings.fees import FeeSettings
from fairwatt.settings.invoices import InvoiceSettings
from fairwatt.settings.journal import JournalSettings
from fairwatt.settings.membership import MembershipSettings
from fairwatt.settings.pay import (
    ForecastSettings,
    HistorySettings,
    SharingSettings,
    TariffSettings,
    price_limit_per_mwh,
)
from fairwatt.settings.payouts import PayoutSettings
from fairwatt.settings.section import Section
from fairwatt.settings.storage import StorageSettings
from fairwatt.settings.timing import GateSettings, MeteringSettings
from fairwatt.settings.versions import RulesVersion

FIXED_FOR_LIFE = ("currency", "timezone", "period_minutes", "gate", "metering")
# No rule of settlement reads these, so the last that were recorded count, whatever day they name.
APPLY_AT_ONCE = ("name", "payouts", "invoices", "journal", "forecaster", "price_feed", "notices")


class FileSettings(Section):
    """Other names for the files of a replay folder, relative to it, and how to read each."""

    members: str | None = None
    forecasts: str | None = None
    readings: str | None = None
    prices: str | None = None
    offers: str | None = None
    storage: str | None = None
    options: dict[SeriesKind, ReadChoices] = {}
    already_curtailed: bool = Field(False, description="Whether the readings show what stopped plants really did.")


def _logged_if_changed(default: Section, *, title: str) -> Any:
    """A section that a later release added is left out of the log while it has its defaults."""
    return Field(default, title=title, exclude_if=lambda section: section == default)


class Settings(Section):
    name: str = Field(
        "Cooperative",
        min_length=1,
        max_length=200,
        title="Name",
        description="It appears on pages, reports and statements.",
    )
    currency: str = Field("EUR", pattern="^[A-Z]{3}$")
    timezone: str = "UTC"
    period_minutes: Literal[5, 15, 30, 60] = 30
    gate: GateSettings = GateSettings()
    metering: MeteringSettings = MeteringSettings()
    history: HistorySettings = Field(HistorySettings(), title="Error history")
    forecasts: ForecastSettings = _logged_if_changed(ForecastSettings(), title="Forecasts")
    tariff: TariffSettings = Field(TariffSettings(), title="What the cooperative earns")
    sharing: SharingSettings = Field(SharingSettings(), title="How members share it")
    fees: FeeSettings = _logged_if_changed(FeeSettings(), title="Fees")
    bidding: BiddingSettings = Field(BiddingSettings(), title="Bidding")
    curtailment: CurtailmentSettings = _logged_if_changed(CurtailmentSettings(), title="Negative prices")
    storage: StorageSettings = Field(StorageSettings(), title="Storage")
    membership: MembershipSettings = Field(MembershipSettings(), title="Reviews of members")
    payouts: PayoutSettings = Field(PayoutSettings(), title="Payouts")
    invoices: InvoiceSettings = _logged_if_changed(InvoiceSettings(), title="Invoices and VAT")
    journal: JournalSettings = _logged_if_changed(JournalSettings(), title="Account codes")
    forecaster: ForecasterSettings = _logged_if_changed(ForecasterSettings(), title="House forecast")
    price_feed: FeedSettings = _logged_if_changed(FeedSettings(), title="Price feed")
    notices: NoticeSettings = _logged_if_changed(NoticeSettings(), title="Notices")
    files: FileSettings = Field(FileSettings(), exclude=True)
    # The log records versions by events of their own, so these two only say how a folder's cooperative begins.
    rules_version: RulesVersion | None = Field(None, exclude=True, description="By default the newest.")
    rules_changes: dict[date, RulesVersion] = Field({}, exclude=True, description="Later versions, by first day.")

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

    @model_validator(mode="after")
    def _prices_suit_the_currency(self) -> Self:
        limit = price_limit_per_mwh(self.currency)
        for name, section in self:
            for key, price in section if isinstance(section, Section) else ():
                if key.endswith("per_mwh") and price is not None and abs(price) > limit:
                    raise ValueError(f"{name}.{key} may be at most {limit:,} in {self.currency}; check the unit")
        return self

    @model_validator(mode="after")
    def _rules_suit_the_tariff(self) -> Self:
        chosen = {"sharing.rule: netting": self.sharing.rule == "netting", "curtailment": self.curtailment.enabled}
        for name, is_chosen in chosen.items():
            if is_chosen and not self.tariff.inputs.offer:
                raise ValueError(f"{name} needs the imbalance or the penalty tariff, not {self.tariff.rule}")
        if self.curtailment.enabled and self.rules_version == 1:
            raise ValueError("curtailment needs rules version 2 or later; take rules_version out")
        return self

    @model_validator(mode="after")
    def _bank_file_suits_the_currency(self) -> Self:
        if self.payouts.bank_file == "uk_bulk" and self.currency != "GBP":
            raise ValueError(f"payouts.bank_file: the UK bulk file pays pounds, and the currency is {self.currency}")
        return self

    @model_validator(mode="after")
    def _feed_suits_the_currency(self) -> Self:
        if problem := self.price_feed.currency_problem(self.currency):
            raise ValueError(f"price_feed.source: {problem}")
        return self

    @model_validator(mode="after")
    def _rules_move_forward(self) -> Self:
        if self.rules_changes and self.rules_version is None:
            raise ValueError("rules_changes needs rules_version, the version before the first change")
        versions = [self.rules_version or 1, *(version for _, version in sorted(self.rules_changes.items()))]
        if versions != sorted(set(versions)):
            raise ValueError("rules_changes must name a higher version on each later day")
        if any(not 1971 < day.year < 2199 for day in self.rules_changes):
            raise ValueError("rules_changes must name days in the years 1972 to 2198")
        return self

    def with_tariff(self, tariff: TariffSettings) -> Self:
        """These settings under another tariff, without netting or curtailment if it has no offers."""
        changes: dict[str, object] = {"tariff": tariff}
        if not tariff.inputs.offer:
            changes["curtailment"] = CurtailmentSettings()
            if self.sharing.rule == "netting":
                changes["sharing"] = self.sharing.model_copy(update={"rule": "wager"})
        return self.model_copy(update=changes)

    def with_rules(self, versions: Mapping[date, int]) -> Self:
        """These settings, for a cooperative whose days had these rules versions."""
        firsts = {version: day for day, version in sorted(versions.items(), reverse=True)}
        first, *later = sorted(firsts) or [1]
        return self.model_copy(update={"rules_version": first, "rules_changes": {firsts[v]: v for v in later}})

    def rules_version_on(self, day: date) -> int:
        """The version under which a folder with these settings settles a day."""
        adopted = (version for first, version in self.rules_changes.items() if first <= day)
        return max(adopted, default=self.rules_version or known_rules.NEWEST_RULES)

    def fingerprint(self) -> str:
        """The name by which a payment refers to these settings."""
        return hashlib.sha256(self.model_dump_json(exclude_defaults=True).encode()).hexdigest()[:12]

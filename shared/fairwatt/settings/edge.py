"""What the forecaster, the price feed and the notifier are to do. Addresses and secrets are not settings of the log."""

import re
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from fairwatt.settings.areas import entsoe_code
from fairwatt.settings.section import Section

MAX_ADDRESSES = 20
_ADDRESS = r"[\w.!#$%&'*+/=?^`{|}~-]+@[\w-]+(\.[\w-]+)*"
FeedSource = Literal["none", "elexon", "entsoe", "energinet"]
FEED_CURRENCIES = {"elexon": ("GBP",), "energinet": ("DKK", "EUR")}


def addresses_in(text: str | None) -> list[str]:
    """
    >>> addresses_in("ann@example.org, bob@example.org")
    ['ann@example.org', 'bob@example.org']
    """
    return [address for address in re.split(r"[\s,;]+", text or "") if address]


def is_address(text: str) -> bool:
    return re.fullmatch(_ADDRESS, text) is not None


def _addresses(text: str) -> str:
    if len(listed := addresses_in(text)) > MAX_ADDRESSES or not all(map(is_address, listed)):
        raise ValueError(f"give up to {MAX_ADDRESSES} addresses such as name@example.org, with commas between them")
    return ", ".join(listed)


Addresses = Annotated[str, Field(max_length=2000), AfterValidator(_addresses)]


class ForecasterSettings(Section):
    enabled: bool = Field(
        False,
        title="Forecast for members",
        description="The house forecast then counts for every member that sends none of its own.",
    )


class FeedSettings(Section):
    source: FeedSource = Field(
        "none", title="Price service", description="Its prices never replace any that a person entered."
    )
    area: str | None = Field(
        None, max_length=16, title="Price area", description="Such as DK1 or DE-LU. ENTSO-E also takes an EIC code."
    )
    imbalance_area: str | None = Field(
        None,
        max_length=16,
        title="Control area",
        description="For imbalance prices, if it is not the price area. In Germany it is one such as DE-TENNET.",
    )
    revision_days: int = Field(
        45, ge=1, le=366, title="Days of revisions", description="Once a day, the feed asks again for this many."
    )

    @model_validator(mode="after")
    def _has_its_area(self) -> Self:
        if self.source == "energinet" and self.area not in ("DK1", "DK2"):
            raise ValueError("energinet needs the area DK1 or DK2")
        if self.source == "entsoe":
            entsoe_code(self.area)
            entsoe_code(self.imbalance_area or self.area)
        return self

    def currency_problem(self, currency: str) -> str | None:
        if currency in FEED_CURRENCIES.get(self.source, (currency,)):
            return None
        return f"{self.source} gives prices in {' or '.join(FEED_CURRENCIES[self.source])}, and not in {currency}"


class NoticeSettings(Section):
    operators: Addresses | None = Field(
        None, title="Operators' addresses", description="They hear when something starts or stops being wrong."
    )
    trader: Addresses | None = Field(
        None, title="Trader's addresses", description="They get the day's offers after each gate."
    )
    offers_file: Literal["csv", "xlsx"] = Field("csv", title="File for the trader", description="It gives MW.")
    statements: bool = Field(
        False, title="Send statements", description="Each member or owner that has an address gets its own."
    )
    silent_days: int = Field(
        3, ge=1, le=90, title="Days until a meter is silent", description="Set it above the usual delay of readings."
    )
    waiting_hours: int = Field(
        48, ge=1, le=2160, title="Hours that a period may wait", description="Set it above the usual delay of prices."
    )

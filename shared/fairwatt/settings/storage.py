"""How storage is planned and paid."""

from typing import Literal

from pydantic import Field

from fairwatt.settings.section import Section

StorageStrategy = Literal["reactive", "backup", "mdp", "scenarios"]


class StorageSettings(Section):
    strategy: StorageStrategy = Field(
        "scenarios",
        title="Storage strategy",
        description="`scenarios` and `mdp` plan to trade. `reactive` and `backup` only absorb forecast errors.",
    )
    share: float = Field(
        0.1,
        ge=0,
        le=1,
        title="Producers' share",
        description="The part of what storage adds that goes to producers: 0.1 is 10%.",
    )
    paths: int = Field(
        30,
        ge=1,
        le=366,
        title="Days of errors to plan on",
        description="The most days of the history whose errors a plan weighs.",
    )
    price_days: int = Field(
        7,
        ge=1,
        le=60,
        title="Days of prices to plan on",
        description="A price is forecast as its mean over this many known days.",
    )
    levels: int = Field(
        21, ge=2, le=201, title="Charge levels", description="The fewest charge levels that `mdp` plans over."
    )

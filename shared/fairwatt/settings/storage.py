"""How storage is planned and paid."""

from typing import Literal

from pydantic import Field

from fairwatt.settings.section import Section

StorageStrategy = Literal["reactive", "backup", "mdp", "scenarios"]


class StorageSettings(Section):
    strategy: StorageStrategy = "scenarios"
    share: float = Field(0.1, ge=0, le=1, description="The part of what storage adds that goes to producers.")

"""How balances are paid out."""

from pydantic import Field

from fairwatt.settings.section import Section


class PayoutSettings(Section):
    minimum: float = Field(1, ge=0, description="A smaller balance is carried forward.")

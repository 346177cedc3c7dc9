"""How members are ranked and reviewed."""

from pydantic import Field

from fairwatt.settings.section import Section


class MembershipSettings(Section):
    window_days: int = Field(30, ge=1, le=366)

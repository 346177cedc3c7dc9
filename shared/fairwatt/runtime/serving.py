"""How a deployment keeps time and answers requests, from `FAIRWATT_*` variables."""

from typing import Any

from pydantic import Field, ValidationError
from pydantic_settings import BaseSettings, SettingsConfigDict

from fairwatt.errors import InputError


class Serving(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="FAIRWATT_", env_ignore_empty=True, frozen=True, allow_inf_nan=False)

    host: str = Field("127.0.0.1", description="The address on which every server listens.")
    http_port: int | None = Field(None, ge=1, le=65535, description="For health and metrics, and the back office.")
    trusted_proxies: str = Field("127.0.0.1", description="Whose X-Forwarded-For and -Proto headers are believed.")
    max_request_bytes: int = Field(32_000_000, ge=1000)
    requests_per_second: float = Field(50, gt=0, description="For each token, or each address without one.")
    request_burst: int = Field(500, ge=1, description="How many requests may come at once after a pause.")
    member_bytes_per_day: int = Field(50_000_000, ge=1000, description="Of the log, for all of a member's tokens.")
    member_correction_days: int = Field(35, ge=1, description="How many days' readings a member may change at once.")
    members_send_readings: bool = Field(True, description="Whether a member's token may send its own readings.")
    adopt_rules: bool = Field(True, description="Whether the cooperative moves to a release's newest rules.")
    clock_speed: float = Field(1, ge=1, le=100_000, description="Above 1, for trials, time is simulated.")

    @classmethod
    def from_environment(cls, **given: Any) -> "Serving":
        try:
            return cls(**given)
        except ValidationError as error:
            problem = error.errors()[0]
            raise InputError(f"FAIRWATT_{str(problem['loc'][0]).upper()}: {problem['msg']}") from None

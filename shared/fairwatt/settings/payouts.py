"""How balances are paid out."""

from typing import Literal

from pydantic import Field, field_validator

from fairwatt.settings.bank import bic_problem, compact, iban_problem
from fairwatt.settings.section import Section


class PayoutSettings(Section):
    minimum: float = Field(1, ge=0, le=1e9, description="A smaller balance is carried forward.")
    iban: str | None = Field(None, description="The cooperative's own account, which a SEPA file needs.")
    bic: str | None = None
    account_holder: str | None = Field(None, min_length=1, max_length=70, description="By default its name.")
    sepa_schema: Literal["pain.001.001.09", "pain.001.001.03"] = "pain.001.001.09"
    transfers_per_file: int = Field(2000, ge=1, le=10_000, description="A larger payout is split into files.")
    hold_back_estimates: bool = Field(False, description="Whether pay for an estimate waits until it is metered.")

    @field_validator("iban")
    @classmethod
    def _is_iban(cls, text: str | None) -> str | None:
        if text is not None and (problem := iban_problem(text)):
            raise ValueError(problem)
        return text and compact(text)

    @field_validator("bic")
    @classmethod
    def _is_bic(cls, text: str | None) -> str | None:
        if text is not None and (problem := bic_problem(text)):
            raise ValueError(problem)
        return text and compact(text)

"""How balances are paid out."""

from typing import Literal

from pydantic import Field, field_validator

from fairwatt.settings.bank import bic_problem, compact, iban_problem
from fairwatt.settings.section import Section

UK_COLUMNS = "sort_code,account,name,amount,reference"
_UK_EXTRAS = ("code", "date", "blank")


class PayoutSettings(Section):
    minimum: float = Field(
        1, ge=0, le=1e9, title="Smallest payout", description="A smaller balance is carried forward."
    )
    iban: str | None = Field(None, title="IBAN", description="The cooperative's own account, which a SEPA file needs.")
    bic: str | None = Field(None, title="BIC", description="Give it if the cooperative's bank asks for it.")
    account_holder: str | None = Field(
        None,
        min_length=1,
        max_length=70,
        title="Account holder",
        description="The cooperative's name as its bank knows it, if that differs.",
    )
    sepa_schema: Literal["pain.001.001.09", "pain.001.001.03"] = Field(
        "pain.001.001.09", title="SEPA version", description="Choose the older one if the bank asks for it."
    )
    transfers_per_file: int = Field(
        2000, ge=1, le=10_000, title="Transfers in a file", description="A larger payout is split into files."
    )
    hold_back_estimates: bool = Field(
        False, title="Hold back estimates", description="Whether pay for an estimate waits until it is metered."
    )
    bank_file: Literal["standard", "uk_bulk"] = Field(
        "standard",
        title="File for the bank",
        description="The standard file is SEPA for euros, and otherwise CSV. The UK bulk file is for pounds.",
        exclude_if=lambda choice: choice == "standard",
    )
    uk_columns: str = Field(
        UK_COLUMNS,
        max_length=200,
        title="Columns of the UK bulk file",
        description="Put them in your bank's order. You may add code (always 99), date (as DDMMYYYY) and blank.",
        exclude_if=lambda columns: columns == UK_COLUMNS,
    )

    @field_validator("uk_columns")
    @classmethod
    def _has_each_column(cls, text: str) -> str:
        names, needed = "".join(text.split()).lower().split(","), UK_COLUMNS.split(",")
        if sorted(name for name in names if name not in _UK_EXTRAS) != sorted(needed):
            raise ValueError(f"list {', '.join(needed)} once each, and beside them only {', '.join(_UK_EXTRAS)}")
        return ",".join(names)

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

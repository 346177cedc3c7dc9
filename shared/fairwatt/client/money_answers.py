"""What the routes for month end answer."""

from decimal import Decimal

from pydantic import BaseModel, Field

from fairwatt.events.base import Instant
from fairwatt.events.money import Bearer, Source
from fairwatt.settings.tax import VatTreatment


class Payout(BaseModel):
    number: int
    month: str
    currency: str
    total: Decimal
    transfers: int
    files: int
    changed_accounts: list[str] = Field([], description="Members whose money goes to another account than before.")


class Adjustment(BaseModel):
    """A credit, or a charge if it is negative. It is reversed by another, and never edited."""

    number: int
    at: Instant
    by: str
    reason: str
    amount: Decimal = Field(description="Before VAT.")
    borne_by: Bearer
    member: str | None
    month: str | None
    source: Source
    on_invoice: bool
    reverses: int | None
    reversed_by: int | None
    stated_in: str | None = Field(description="The month whose closing took it in; null until there is one.")


class Hold(BaseModel):
    number: int
    at: Instant
    by: str
    member: str
    reason: str


class Invoice(BaseModel):
    """A self-billing invoice, or a credit note if its amounts are negative."""

    number: int
    reference: str
    month: str
    statement: int
    owner: str | None
    name: str = Field(description="The supplier's.")
    issued_at: Instant
    is_credit_note: bool
    vat_treatment: VatTreatment
    vat_percent: Decimal
    currency: str
    net: Decimal
    vat: Decimal
    total: Decimal

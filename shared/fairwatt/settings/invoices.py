"""The self-billing invoices that a closing issues. No accountant has reviewed the default rate or wording."""

from decimal import Decimal
from typing import Any, Self

from pydantic import Field, field_validator, model_validator

from fairwatt.settings.section import Section
from fairwatt.settings.tax import Country, Line, VatNumber

_NEEDED = ("street", "city", "country", "vat_percent")


def _optional(title: str, description: str, most: int = 100) -> Any:
    return Field(None, max_length=most, title=title, description=description)


def _wording(default: str, title: str, description: str, most: int = 500) -> Any:
    return Field(default, pattern=r"\S", max_length=most, title=title, description=description)


class InvoiceSettings(Section):
    enabled: bool = Field(
        False,
        title="Issue self-billing invoices",
        description="Each closing then issues an invoice for each owner, and payouts include the VAT. "
        "No accountant has reviewed these invoices or their wording, so ask yours first.",
    )
    vat_percent: float | None = Field(
        None,
        gt=0,
        lt=100,
        title="Standard VAT rate, %",
        description="Such as 19 or 20. A month's invoices take the rate that is set when it is closed.",
    )
    street: Line | None = _optional("Street", "The cooperative's street and number.", 200)
    postcode: Line | None = _optional("Postcode", "The cooperative's postcode.", 20)
    city: Line | None = _optional("Town or city", "The cooperative's town.")
    country: Country | None = _optional("Country", "Its two-letter code, such as DE or GB.")
    vat_number: VatNumber | None = _optional("VAT number", "The cooperative's own. A reverse charge needs it.")
    prefix: str = Field(
        "SB-",
        pattern="^[A-Za-z0-9-]{0,12}$",
        title="Start of each number",
        description="Up to 12 letters, digits and hyphens. Six digits follow, and count on without gaps.",
    )
    title: Line = _wording(
        "SELF-BILLING INVOICE", "Title of an invoice", "German law asks for the word Gutschrift.", 60
    )
    credit_title: Line = _wording(
        "SELF-BILLING CREDIT NOTE", "Title of a credit note", "It is issued for a month that is negative.", 60
    )
    standard_note: Line = _wording(
        "The VAT shown is the supplier's output tax.", "Note with standard VAT", "It is printed below the total."
    )
    exempt_note: Line = _wording(
        "The supplier does not charge VAT.", "Note for an exempt owner", "Name the law that exempts the owner."
    )
    reverse_charge_note: Line = _wording(
        "Reverse charge: the customer accounts for the VAT.", "Note with a reverse charge", "Name the law behind it."
    )
    payment_terms: Line = _wording(
        "The total goes to the supplier's balance, which is paid by bank transfer.",
        "Terms of payment",
        "They are printed on every invoice and credit note.",
    )

    @field_validator("vat_percent")
    @classmethod
    def _in_hundredths(cls, percent: float | None) -> float | None:
        if percent is not None and (percent < 1 or round(percent, 2) != percent):
            raise ValueError("give a percentage from 1, with at most two decimals: 19 is 19%")
        return percent

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if self.enabled and (missing := [name for name in _NEEDED if not getattr(self, name)]):
            raise ValueError(f"invoices also need {', '.join(missing)}")
        return self

    @property
    def vat_basis_points(self) -> int:
        """The standard rate in hundredths of a percent."""
        return int(Decimal(str(self.vat_percent or 0)) * 100)

"""Who owns a member's plant, and what the bank and the invoices need to know about them."""

import re
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field

from fairwatt.events.base import Model
from fairwatt.settings.tax import Country, Line, VatNumber, VatTreatment


def _email(text: str) -> str:
    if text and not re.fullmatch(r"[^@\s]+@[^@\s]+\.[^@\s]+", text):
        raise ValueError("give one address, such as name@example.org")
    return text


def _as_key(text: object) -> object:
    return re.sub(r"[\s-]+", "_", text.strip().lower()) if isinstance(text, str) else text


def _detail(description: str, most: int | None = None) -> Any:
    return Field(None, max_length=most, description=description, exclude_if=lambda given: given is None)


class OwnerDetails(Model):
    """A detail that is given for one plant counts for all of its owner's, at once. Empty text removes it."""

    owner: Line | None = _detail("Plants with the same owner share one statement, invoice and transfer.", 100)
    account_holder: Line | None = _detail("The name on the bank account.", 140)
    legal_name: Line | None = _detail("The name on invoices, if it is not the account holder's.", 200)
    email: Annotated[Line, AfterValidator(_email)] | None = _detail("The owner's e-mail address.", 254)
    street: Line | None = _detail("The owner's street and number.", 200)
    postcode: Line | None = _detail("The owner's postcode.", 20)
    city: Line | None = _detail("The owner's town.", 100)
    country: Country | None = _detail("Its two-letter code.", 60)
    vat_treatment: Annotated[Literal[VatTreatment, ""], BeforeValidator(_as_key)] | None = _detail("How VAT applies.")
    vat_number: VatNumber | None = _detail("With its country's two letters.", 40)
    tax_number: Line | None = _detail("The tax office's number for an owner without a VAT number.", 40)


OWNER_DETAILS = tuple(OwnerDetails.model_fields)

"""The account codes of the monthly journal."""

from typing import Any

from pydantic import Field

from fairwatt.settings.section import Section
from fairwatt.settings.tax import Line


def _account(default: str, title: str, description: str) -> Any:
    return Field(default, pattern=r"\S", max_length=40, title=title, description=description)


class JournalSettings(Section):
    """The fields are in the order of the journal's lines, and their titles describe those lines."""

    trader: Line = _account("trader", "Owed by the trader", "The account for what the trader owes, before VAT.")
    sales: Line = _account("sales", "Energy sold", "The account for the cooperative's income from the market.")
    trader_differences: Line = _account(
        "trader_differences", "Differences from the trader's invoices", "The account for those that are booked."
    )
    purchases: Line = _account("purchases", "Energy bought from members", "The account for their pay, before fees.")
    purchases_exempt: Line = _account(
        "purchases_exempt", "Energy bought without VAT", "The same for owners who are exempt."
    )
    purchases_reverse_charge: Line = _account(
        "purchases_reverse_charge", "Energy bought under reverse charge", "The same for owners with a reverse charge."
    )
    energy_fees: Line = _account("energy_fees", "Fees per MWh", "The account for what this fee brings in.")
    share_fees: Line = _account("share_fees", "Fees as a share of pay", "The account for what this fee brings in.")
    monthly_fees: Line = _account("monthly_fees", "Fees per month", "The account for what this fee brings in.")
    adjustments: Line = _account("adjustments", "Adjustments", "The account for credits and charges to members.")
    input_vat: Line = _account("input_vat", "VAT on self-billing invoices", "The account for input tax.")
    members: Line = _account("members", "Owed to members", "The account for the members' balances.")
    bank: Line = _account("bank", "Bank", "The account that payouts are made from.")

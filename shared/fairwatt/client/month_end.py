"""The client's calls for month end. All but those for invoices need an operator's token."""

from abc import ABC, abstractmethod
from datetime import date
from decimal import Decimal
from typing import Any, Literal
from urllib.parse import quote

import httpx

from fairwatt.client.money_answers import Adjustment, Hold, Invoice, Payout


class MonthEndCalls(ABC):
    @abstractmethod
    def request(
        self, method: str, path: str, *, json: Any = None, body: tuple[bytes, str] | None = None, **query: Any
    ) -> httpx.Response: ...

    def adjustments(self) -> list[Adjustment]:
        """Gives every adjustment, newest first."""
        return [Adjustment.model_validate(each) for each in self.request("GET", "/adjustments").json()]

    def adjust(
        self,
        number: int,
        amount: Decimal | str,
        reason: str,
        *,
        member: str | None = None,
        shared_by_month: str | None = None,
        on_invoice: bool = True,
    ) -> Adjustment:
        """Credits one member, or shares the amount among all by a month's energy. A negative amount is a charge.

        `number` is the next adjustment's, counted from 1, so that sending the same again changes nothing.
        """
        wanted = {"amount": str(amount), "reason": reason, "member": member, "month": shared_by_month}
        response = self.request("PUT", f"/adjustments/{number}", json=wanted | {"on_invoice": on_invoice})
        return Adjustment.model_validate_json(response.content)

    def reverse_adjustment(self, number: int, reason: str) -> Adjustment:
        """Returns the reversal, which is itself an adjustment."""
        response = self.request("PUT", f"/adjustments/{number}/reversal", json={"reason": reason})
        return Adjustment.model_validate_json(response.content)

    def holds(self) -> list[Hold]:
        return [Hold.model_validate(each) for each in self.request("GET", "/holds").json()]

    def hold_transfer(self, member: str, reason: str) -> Hold:
        return Hold.model_validate_json(
            self.request("POST", "/holds", json={"member": member, "reason": reason}).content
        )

    def release_transfer(self, hold: int) -> None:
        self.request("DELETE", f"/holds/{hold}")

    def close_month(self, month: str, *, refuse_estimates: bool = False) -> None:
        self.request("POST", _of_month(month, "close"), refuse_estimates=refuse_estimates)

    def make_payout(self, number: int, *, execution_day: date | None = None) -> Payout:
        return Payout.model_validate_json(
            self.request("PUT", f"/payouts/{number}", execution_day=execution_day).content
        )

    def payout_file(self, number: int, part: int = 1) -> bytes:
        return self.request("GET", f"/payouts/{number}/files/{part}").content

    def invoices(self, member: str | None = None, *, month: str | None = None) -> list[Invoice]:
        """Gives a member's invoices, newest first. An operator may name a month instead."""
        listed = self.request("GET", "/invoices", member=member, month=month).json()
        return [Invoice.model_validate(each) for each in listed]

    def invoice_file(self, number: int, form: Literal["pdf", "xml"] = "pdf") -> bytes:
        return self.request("GET", f"/invoices/{number}/{form}").content

    def month_journal(self, month: str) -> str:
        return self.request("GET", _of_month(month, "journal")).text

    def month_documents(self, month: str) -> bytes:
        """Gives the zip of a closed month."""
        return self.request("GET", _of_month(month, "documents")).content


def _of_month(month: str, what: str) -> str:
    return f"/months/{quote(month, safe='')}/{what}"

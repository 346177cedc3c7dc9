"""What settlement posts. Money is in whole millionths of the currency unit."""

from typing import Annotated, Literal

from pydantic import Field

from fairwatt.events.base import ChunkEvent, Model
from fairwatt.events.closed import MadeAt
from fairwatt.events.columns import FloatColumn, IntColumn
from fairwatt.events.scores import CooperativeScored, MemberFacts
from fairwatt.events.storage import Delivery
from fairwatt.rules.arrays import Ints

FeeColumn = Annotated[IntColumn | None, Field(exclude_if=lambda column: column is None)]


class Amounts(Model):
    """The lines of each member's payment. Those of the fees are there only if the day's settings have such a fee."""

    energy_micros: IntColumn
    balancing_micros: IntColumn
    accuracy_micros: IntColumn
    storage_micros: IntColumn
    energy_fee_micros: FeeColumn = Field(None, description="The fee per MWh. A charge is negative.")
    share_fee_micros: FeeColumn = Field(None, description="The fee that is a share of the pay before fees.")
    storage_fee_micros: FeeColumn = Field(None, description="No line: the part of the share fee that storage bears.")
    trading_micros: FeeColumn = Field(None, description="Only under `netting`: what bidding and storage added.")

    def production_micros(self) -> Ints:
        """What the sharing rule pays each member."""
        lines = self.energy_micros + self.balancing_micros + self.accuracy_micros
        return lines if self.trading_micros is None else lines + self.trading_micros

    def total_micros(self) -> int:
        """What all these members are paid."""
        fees = [fee for fee in (self.energy_fee_micros, self.share_fee_micros) if fee is not None]
        return int(sum(fees, self.production_micros() + self.storage_micros).sum())


class Takings(Model):
    """The cooperative's side: payments + retained = day-ahead + real-time income. Fees count as retained."""

    day_ahead_micros: int = 0
    real_time_micros: int = 0
    retained_micros: int = 0


class PeriodSummary(Model):
    settings_id: str
    scored: CooperativeScored
    takings: Takings
    producers_income_micros: int = Field(description="What the sharing rule divided; not a difference.")


class PaymentsPosted(ChunkEvent):
    """One chunk of one revision of a period. Its id is (period_start, revision, chunk).

    Amounts and takings are differences from the revision before; facts are the current values.
    Revision 1 lists every member, and later ones only those for whom something changed.
    """

    type: Literal["payments_posted"] = "payments_posted"
    revision: int
    chunks: int
    summary: PeriodSummary | None = Field(description="On chunk 0, which comes first.")
    members: list[str]
    group: IntColumn = Field(description="An index into the roster's groups.")
    capacity_wh: FloatColumn
    facts: MemberFacts
    score: FloatColumn
    alone_micros: IntColumn = Field(description="What the member would earn selling its own forecast.")
    amounts: Amounts
    made_at: MadeAt = 0


class PaymentsDeferred(ChunkEvent):
    """One chunk of a settlement that cannot be paid for want of a price. Its readings are known all the same.

    The first settlement lists every member, and a later one at least those whose reading it changes.
    """

    type: Literal["payments_deferred"] = "payments_deferred"
    made_at: MadeAt
    chunks: int
    members: list[str]
    capacity_wh: FloatColumn
    forecast_wh: IntColumn
    energy_wh: IntColumn
    flags: IntColumn
    deliveries: list[Delivery] = Field([], description="What every device did; on chunk 0.")

"""What members, meters and traders send: plain JSON, in kWh and prices per MWh.

A record is refused whole only if its shape is wrong. Its values are judged a member at a time by
the service, so NaN and infinity pass here.
"""

from collections.abc import Iterator, Mapping
from itertools import pairwise
from types import GenericAlias
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self, TypeVar

from pydantic import ConfigDict, Field, Strict, StringConstraints, create_model, model_validator

from fairwatt.events.base import Event, PeriodEvent
from fairwatt.events.feedback import InputsAccepted, InputsRejected, Rejection

MAX_ROWS = 20_000
MAX_VALUES = 1000
REJECTIONS_PER_EVENT = 1000

Number = Annotated[float, Strict()]
Level = Annotated[float, Field(ge=0, le=1)]
Line = Annotated[int, Field(ge=0, lt=2**53)]
SenderId = Annotated[str, StringConstraints(max_length=64)]
_Entry = TypeVar("_Entry")
Listed = Annotated[list[_Entry], Field(fail_fast=True)]  # Or a million bad entries make a million errors.
Members = Annotated[Listed[SenderId], Field(min_length=1, max_length=MAX_ROWS)]
Values = Annotated[Listed[Number], Field(min_length=1, max_length=MAX_VALUES)]
_Columns = TypeVar("_Columns", bound="MemberColumns")


class Input(Event):
    """Anything sent from outside. An unknown field is an error, since it is probably a misspelt one."""

    model_config = ConfigDict(extra="forbid")

    source: str = Field("", max_length=300, description="Your name for the file or batch, quoted in replies.")
    lines: Listed[Line] | None = Field(None, description="Your number for each row; by default 1, 2, 3...")
    receipt: bool = Field(False, description="Whether to announce accepted rows too.")

    def senders(self) -> list[str] | list[None]:
        """The member of each row."""
        return [None]

    @model_validator(mode="after")
    def _each_row_has_a_line(self) -> Self:
        if self.lines is not None and len(self.lines) != len(self.senders()):
            raise ValueError("lines must have one entry a row")
        return self

    def answer(self, reasons: Mapping[int, str]) -> Iterator[Event]:
        """The replies, given the reason for each rejected row."""
        if not reasons and not self.receipt:
            return
        senders, period = self.senders(), getattr(self, "period_start", None)
        lines = self.lines or range(1, len(senders) + 1)
        rejected = [Rejection(line=lines[row], member=senders[row], reason=reasons[row]) for row in sorted(reasons)]
        for start in range(0, len(rejected), REJECTIONS_PER_EVENT):
            part = rejected[start : start + REJECTIONS_PER_EVENT]
            yield InputsRejected(kind=self.type, source=self.source, period_start=period, rejections=part)
        accepted = [line for row, line in enumerate(lines) if row not in reasons] if self.receipt else []
        if accepted:
            yield InputsAccepted(kind=self.type, source=self.source, period_start=period, lines=accepted)

    def refuse(self, reason: str) -> Iterator[Event]:
        """The replies that reject every row."""
        return self.answer(dict.fromkeys(range(len(self.senders())), reason))


class MemberColumns(Input, PeriodEvent):
    members: Members

    def senders(self) -> list[str]:
        return self.members

    def _check_lengths(self, *names: str) -> None:
        for name in names:
            column = getattr(self, name)
            if column is not None and len(column) != len(self.members):
                raise ValueError(f"{name} has {len(column)} entries for {len(self.members)} members")


class MemberRow(Input, PeriodEvent):
    member: SenderId

    def senders(self) -> list[str]:
        return [self.member]


class ForecastsSent(MemberColumns):
    """One period's forecasts for many members: points, one form of distribution, or both."""

    type: Literal["forecasts"] = "forecasts"
    forecast_kwh: Listed[Number | None] | None = Field(None, description="By default the distribution's mean.")
    levels: Listed[Level] | None = Field(None, description="The probability of each quantile, ascending.")
    quantiles_kwh: Listed[Values] | None = None
    samples_kwh: Listed[Values] | None = None
    weights: Listed[Values] | None = Field(None, description="One a sample; they need not sum to 1.")
    normal_kwh: Listed[tuple[Number, Number]] | None = Field(None, description="Mean, standard deviation.")
    beta: Listed[tuple[Number, Number]] | None = Field(None, description="Alpha, beta; on [0, capacity].")
    house: bool = Field(
        False,
        description="Marks the house forecast, which counts only for a member that sends none. It needs quantiles.",
        exclude_if=lambda house: not house,
    )

    @property
    def is_point(self) -> bool:
        return not (self.quantiles_kwh or self.samples_kwh or self.normal_kwh or self.beta)

    @model_validator(mode="after")
    def _one_rectangular_form(self) -> Self:
        self._check_lengths("forecast_kwh", "quantiles_kwh", "samples_kwh", "weights", "normal_kwh", "beta")
        forms = [form for form in (self.quantiles_kwh, self.samples_kwh, self.normal_kwh, self.beta) if form]
        if len(forms) > 1 or not (forms or self.forecast_kwh):
            raise ValueError("send forecast_kwh, or one of quantiles_kwh, samples_kwh, normal_kwh and beta")
        if (self.levels is None) != (self.quantiles_kwh is None) or (self.weights and not self.samples_kwh):
            raise ValueError("levels go with quantiles_kwh, and weights with samples_kwh")
        if self.house and not self.quantiles_kwh:
            raise ValueError("a house forecast needs levels and quantiles_kwh")
        if self.levels and any(high - low < 1e-6 for low, high in pairwise(self.levels)):
            raise ValueError("levels must ascend")
        rows = [*(self.quantiles_kwh or self.samples_kwh or ()), *(self.weights or ())]
        if len({len(row) for row in rows} | (set() if self.levels is None else {len(self.levels)})) > 1:
            raise ValueError("every row of quantiles, samples or weights must be as long as the others")
        return self


class ForecastSent(MemberRow):
    """One member's forecast: a point, one form of distribution, or both."""

    type: Literal["forecast"] = "forecast"
    forecast_kwh: Number | None = Field(None, description="By default the distribution's mean.")
    levels: Listed[Level] | None = Field(None, description="The probability of each quantile, ascending.")
    quantiles_kwh: Values | None = None
    samples_kwh: Values | None = None
    weights: Values | None = Field(None, description="One a sample; they need not sum to 1.")
    normal_kwh: tuple[Number, Number] | None = Field(None, description="Mean, standard deviation.")
    beta: tuple[Number, Number] | None = Field(None, description="Alpha, beta; on [0, capacity].")

    @property
    def is_point(self) -> bool:
        others = (self.levels, self.quantiles_kwh, self.samples_kwh, self.weights, self.normal_kwh, self.beta)
        return self.forecast_kwh is not None and others.count(None) == len(others)

    def as_columns(self) -> ForecastsSent:
        """Raises ValidationError if the fields do not make one forecast."""
        fields = self.model_dump(exclude={"type", "member"}, exclude_none=True)
        columns = ("forecast_kwh", "quantiles_kwh", "samples_kwh", "weights", "normal_kwh", "beta")
        return ForecastsSent(members=[self.member], **{k: [v] if k in columns else v for k, v in fields.items()})


class ReadingSent(MemberRow):
    """One meter reading. After the deadline it is a correction."""

    type: Literal["reading"] = "reading"
    energy_kwh: Number = Field(description="Positive towards the grid.")
    # Each field with a default from here on is also an optional column of `ReadingsSent`.
    estimated: bool = False
    stored_kwh: Number | None = Field(
        None, description="A storage device's charge at the period's end. It marks the reading as the device's."
    )
    sent_by: Literal["member", "meter", "operator"] | None = Field(
        None,
        description="A member's reading never replaces anyone else's. The API goes by the token instead.",
        exclude_if=lambda sender: sender is None,  # A cooperative on an earlier release refuses the field.
    )

    def as_columns(self) -> "ReadingsSent":
        fields = self.model_dump(exclude={"type", "member"}, exclude_none=True)
        columns = ("energy_kwh", *OPTIONAL_READING_FIELDS)
        return ReadingsSent(members=[self.member], **{k: [v] if k in columns else v for k, v in fields.items()})


OPTIONAL_READING_FIELDS = {
    name: field
    for name, field in ReadingSent.model_fields.items()
    if name not in MemberRow.model_fields and not field.is_required()
}


def _with_optional_columns(event: type[_Columns]) -> type[_Columns]:
    """Gives the event an optional list, with an entry a member, for each optional field of one reading."""
    columns: dict[str, Any] = {
        name: (
            Annotated[GenericAlias(list, field.rebuild_annotation()), Field(fail_fast=True)] | None,
            Field(None, description=field.description, exclude_if=field.exclude_if and (lambda sent: sent is None)),
        )
        for name, field in OPTIONAL_READING_FIELDS.items()
    }
    return create_model(event.__name__, __base__=event, __doc__=event.__doc__, __module__=__name__, **columns)


@_with_optional_columns
class ReadingsSent(MemberColumns):
    """One period's meter readings for many members. After the deadline they are corrections."""

    type: Literal["readings"] = "readings"
    energy_kwh: Listed[Number] = Field(description="Positive towards the grid.")
    if TYPE_CHECKING:
        # Type checkers cannot see the added columns. A column that is read through `column` need not be listed.
        estimated: list[bool] | None = None
        stored_kwh: list[Number | None] | None = None
        sent_by: list[str | None] | None = None

    @model_validator(mode="after")
    def _equal_columns(self) -> Self:
        self._check_lengths("energy_kwh", *OPTIONAL_READING_FIELDS)
        return self

    def column(self, name: str) -> list[Any]:
        """Each member's value of an optional field. If the column was not sent, each has the field's default.

        >>> ReadingsSent(period_start="2024-06-01T12:00Z", members=["a", "b"], energy_kwh=[1, 2]).column("estimated")
        [False, False]
        """
        return getattr(self, name) or [OPTIONAL_READING_FIELDS[name].default] * len(self.members)


class PricesSent(Input, PeriodEvent):
    """One period's prices. One that is left out keeps its earlier value, or stays unknown."""

    type: Literal["prices"] = "prices"
    day_ahead_per_mwh: Number | None = None
    up_per_mwh: Number | None = Field(None, description="Paid for a shortfall.")
    down_per_mwh: Number | None = Field(None, description="Received for a surplus.")
    fetched: bool = Field(
        False,
        description="Set by a feed. Such a price never replaces one that was sent without it.",
        exclude_if=lambda fetched: not fetched,  # A cooperative on an earlier release refuses the field.
    )


class OfferSent(Input, PeriodEvent):
    """What the cooperative has sold for one period, under the `given` strategy."""

    type: Literal["offer"] = "offer"
    offer_kwh: Number

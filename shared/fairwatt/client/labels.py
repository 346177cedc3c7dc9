"""Marks inputs so that the replies to them can be found."""

from collections.abc import Iterable, Iterator

from fairwatt.events.inputs import ForecastSent, ForecastsSent, Input, OfferSent, PricesSent, ReadingSent, ReadingsSent
from fairwatt.events.members import MembersChanged, SettingsChanged
from fairwatt.events.meter_registers import RegisterSent, RegistersSent

KIND_OF: dict[type[Input], str] = {
    ForecastSent: "forecasts",
    ForecastsSent: "forecasts",
    ReadingSent: "readings",
    ReadingsSent: "readings",
    RegisterSent: "registers",
    RegistersSent: "registers",
    PricesSent: "prices",
    OfferSent: "offers",
    MembersChanged: "members",
    SettingsChanged: "settings",
}


def labelled(inputs: Iterable[Input], source: str) -> Iterator[Input]:
    """Labels the inputs with a source, and makes each ask for a receipt.

    Rows without `lines` are numbered from 1, through all the inputs.
    """
    first = 1
    for sent in inputs:
        rows = len(sent.senders())
        lines = sent.lines or list(range(first, first + rows))
        yield sent.model_copy(update={"source": source, "receipt": True, "lines": lines})
        first += rows

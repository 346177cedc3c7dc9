"""Stands in for the clock. Tests get their deadlines from here, so that they all pass them in the same way."""

from fairwatt.events.clock import GateClosed, MeteringClosed, PricesClosed

GATE, PRICES, METERING = GateClosed, PricesClosed, MeteringClosed


def deadlines(period, *kinds, copies=1):
    """The events with which the clock passes these deadlines of a period; by default all three, in order."""
    return [kind(period_start=period, copies=copies) for kind in kinds or (GATE, PRICES, METERING)]

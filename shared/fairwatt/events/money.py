"""What an operator does with the books."""

from fairwatt.events.base import Event

MONEY_EVENTS: tuple[type[Event], ...] = ()

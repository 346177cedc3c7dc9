"""Who may use the back office."""

from fairwatt.events.base import Event

ACCESS_EVENTS: tuple[type[Event], ...] = ()

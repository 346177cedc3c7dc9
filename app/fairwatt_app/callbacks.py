"""How long-running work reports to whoever started it, since nothing in this package prints."""

from collections.abc import Callable

Notify = Callable[[str], None]  # Receives a message for a person to read.
Progress = Callable[[int, int, str], None]  # Receives the periods done, the periods in all, and the present stage.


def ignore(*_: object) -> None:
    """The default for every callback."""

"""A token-bucket limit on how fast each sender may use something up."""

from collections import OrderedDict

MAX_SENDERS = 200_000


class Buckets:
    """Each sender may take `burst` at once, and regains `per_second` a second."""

    def __init__(self, per_second: float, burst: int) -> None:
        self._per_second, self._burst = per_second, burst
        self._held: OrderedDict[str, tuple[float, float]] = OrderedDict()

    def held(self, sender: str, now: float) -> float:
        held, then = self._held.get(sender, (self._burst, now))
        return min(held + max(now - then, 0) * self._per_second, self._burst)

    def take(self, sender: str, now: float, amount: float = 1) -> float:
        """The seconds that the sender must wait, or 0 if it has had the amount."""
        held = self.held(sender, now)
        self._held[sender] = (held - amount if held >= amount else held, now)
        self._held.move_to_end(sender)
        if len(self._held) > MAX_SENDERS:
            self._held.popitem(last=False)
        return max(amount - held, 0) / self._per_second

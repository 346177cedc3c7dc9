"""How much a member may send. Every input stays in the log for ever, and a correction pays every member anew."""

import math
import threading
from collections.abc import Sequence

from fairwatt.errors import InputError
from fairwatt.events.base import PeriodEvent
from fairwatt.events.inputs import Input, ReadingSent, ReadingsSent
from fairwatt.events.meter_registers import RegistersSent
from fairwatt.rules.inputs import Flag, to_wh
from fairwatt.runtime.serving import Serving
from fairwatt_services.back_office.books.ledger import Ledger
from fairwatt_services.back_office.office.buckets import Buckets

DAY_SECONDS = 86_400
CORRECTION_DAYS_PER_DAY = 3
_OF_READING = Flag.ESTIMATED | Flag.NEGATIVE_READING

_SETTLED = """
SELECT period_start, arg_max(energy_wh, log_offset), arg_max(flags, log_offset) FROM (
    SELECT log_offset, period_start, member, energy_wh, flags FROM postings
    UNION ALL SELECT log_offset, period_start, member, energy_wh, flags FROM deferred_readings
) WHERE member = $1 AND period_start BETWEEN $2 AND $3 GROUP BY 1
"""


class QuotaError(InputError):
    """The sender has used up its quota, and may try again after `seconds`."""

    def __init__(self, message: str, seconds: float) -> None:
        super().__init__(message)
        self.seconds = math.ceil(seconds)


class Quotas:
    """They are kept in memory, by member, and are full again when the back office starts."""

    def __init__(self, serving: Serving) -> None:
        self._serving = serving
        self._lock = threading.Lock()
        self._bytes = Buckets(serving.member_bytes_per_day / DAY_SECONDS, serving.member_bytes_per_day)
        self._corrected_seconds = Buckets(CORRECTION_DAYS_PER_DAY, serving.member_correction_days * DAY_SECONDS)
        self.too_many_corrections = (
            f"a member may change the settled readings of {serving.member_correction_days} days at once, and of "
            f"{CORRECTION_DAYS_PER_DAY} more each day; send it later, or ask the operator to send it"
        )

    def take_bytes(self, member: str, size: int, now: int) -> None:
        with self._lock:
            seconds = self._bytes.take(member, now, size)
        if seconds:
            limit = f"a member may send {self._serving.member_bytes_per_day:,} bytes a day, and this takes {size:,}"
            raise QuotaError(f"{limit}; nothing was taken. Send less, or later, or ask the operator", seconds)

    def take_corrections(self, member: str, periods: Sequence[int], step: int, now: int) -> set[int]:
        """Takes as many of the periods as the quota allows, and returns the others."""
        with self._lock:
            allowed = min(int(self._corrected_seconds.held(member, now) // step), len(periods))
            self._corrected_seconds.take(member, now, allowed * step)
        return set(periods[allowed:])


def period_of(sent: Input) -> int | None:
    return sent.period_start if isinstance(sent, PeriodEvent) else None


def corrected_periods(ledger: Ledger, member: str, readings: Sequence[Input], *, until: int, step: int) -> list[int]:
    """The settled periods in which these would change what the member has already sent or been metered for.

    A first reading is no correction, however late it is, and nor is the same reading again.
    """
    dated = [(period, sent) for sent in readings for period in _reach(sent, step) if period <= until]
    if not (periods := [period for period, _ in dated]):
        return []
    with ledger.cursor() as cursor:
        rows = cursor.execute(_SETTLED, [member, min(periods), max(periods)]).fetchall()
    settled = {period: (energy_wh, flags) for period, energy_wh, flags in rows}
    changing = (sent for period, sent in dated if period in settled and _changes(sent, *settled[period]))
    return sorted({period for sent in changing if (period := period_of(sent))})


def _reach(sent: Input, step: int) -> range:
    """The periods whose readings it can change. A register value bears on those on either side of its own."""
    period = period_of(sent)
    reach = step * isinstance(sent, RegistersSent)
    return range(period - reach, period + reach + 1, step) if period else range(0)


def _changes(sent: Input, energy_wh: int, flags: int) -> bool:
    if isinstance(sent, RegistersSent):
        return not flags & Flag.NO_READING
    columns = sent.as_columns() if isinstance(sent, ReadingSent) else sent
    if not isinstance(columns, ReadingsSent) or any(kwh is not None for kwh in columns.column("stored_kwh")):
        return True
    if flags & Flag.NO_READING:
        return False
    sent_values = zip(columns.energy_kwh, columns.column("estimated"), strict=True)
    return any(_as_settled(kwh, estimated) != (energy_wh, flags & _OF_READING) for kwh, estimated in sent_values)


def _as_settled(energy_kwh: float, estimated: bool) -> tuple[int, int]:
    energy_wh = int(to_wh(energy_kwh)) if math.isfinite(energy_kwh) else 0
    return max(energy_wh, 0), Flag.ESTIMATED * estimated | Flag.NEGATIVE_READING * (energy_wh < 0)

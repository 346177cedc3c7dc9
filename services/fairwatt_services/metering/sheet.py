"""What has been metered and priced for one period, and what that comes to with estimates filled in."""

from collections.abc import Iterator

import numpy as np
from pydantic import Field

from fairwatt.events.base import Event, Model
from fairwatt.events.closed import DeviceReading, OutputMetered, PeriodPrices, ReadingsClosed
from fairwatt.events.columns import IntColumn
from fairwatt.rules.arrays import Ints
from fairwatt.rules.curtailment import estimating_groups
from fairwatt.rules.inputs import Flag, fill_missing_readings
from fairwatt.rules.late_data import is_well_metered
from fairwatt.runtime.rosters import Members

UNREAD = int(Flag.NO_READING | Flag.ESTIMATED)


class Sheet(Model):
    energy_wh: IntColumn
    flags: IntColumn
    devices: dict[str, DeviceReading]
    prices: PeriodPrices
    prices_closed: bool = False
    revision: int = 0
    from_member: IntColumn | None = None  # 1 where a member sent its own reading; None while none has.
    devices_from_member: set[str] = Field(default_factory=set)
    fetched_prices: set[str] = Field(default_factory=set)
    stopped: IntColumn | None = None  # 1 for each member that is told to stop; None unless some are.
    curtailment_closed: bool = False

    @classmethod
    def blank(cls, members: Members) -> "Sheet":
        flags = members.produces * UNREAD
        return cls(energy_wh=np.zeros(len(members), np.int64), flags=flags, devices={}, prices=PeriodPrices())

    def filled_wh(self, members: Members) -> Ints:
        lacks_reading = self.flags & int(Flag.NO_READING)
        if not np.count_nonzero(lacks_reading):
            return self.energy_wh.copy()
        filled_wh = fill_missing_readings(
            energy_wh=members.by_id(self.energy_wh),
            has_reading=members.by_id(lacks_reading) == 0,
            capacity_wh=members.by_id(members.capacity_wh),
            group=members.by_id(estimating_groups(members.group, self.all_flags())),
        )
        return members.by_row(filled_wh)

    def all_flags(self) -> Ints:
        return self.flags.copy() if self.stopped is None else self.flags | self.stopped * int(Flag.CURTAILED)

    def is_well_metered(self, members: Members) -> bool:
        """Output that was held back teaches nothing, however it was metered."""
        if self.stopped is not None:
            return False
        if not np.count_nonzero(self.flags):
            return True
        order = members.id_order
        return is_well_metered(
            flags=self.flags[order], capacity_wh=members.capacity_wh[order], group=members.group[order]
        )

    def close(
        self, period: int, members: Members, before: "Sheet | None" = None, *, made_at: int | None = None
    ) -> Iterator[Event]:
        """The next revision; or nothing, if it would be the same as the sheet before the corrections.

        `made_at` is None before the log's first cutoff, when revisions were neither dated nor judged.
        """
        energy_wh, chunks = self.filled_wh(members), list(enumerate(members.rows_of_chunk))
        if before is not None:
            differs = (energy_wh != before.filled_wh(members)) | (self.flags != before.flags)
            chunks = [(chunk, rows) for chunk, rows in chunks if differs[rows].any()]
            if not chunks and self.devices == before.devices and self.prices == before.prices:
                return
        self.revision, flags = self.revision + 1, self.all_flags()
        for chunk, rows in chunks:
            yield ReadingsClosed(
                period_start=period,
                chunk=chunk,
                revision=self.revision,
                energy_wh=energy_wh[rows],
                flags=flags[rows],
                made_at=made_at or 0,
            )
        yield OutputMetered(
            period_start=period,
            revision=self.revision,
            chunks=[chunk for chunk, _ in chunks],
            energy_wh=int(energy_wh.sum()),
            prices=self.prices,
            devices=dict(sorted(self.devices.items())),
            made_at=made_at or 0,
            well_metered=None if made_at is None else self.is_well_metered(members),
            curtailed=self.stopped is not None,
        )

"""What two members may do together: misreport in concert, or become one. And what one may do by becoming two."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fairwatt.rules.arrays import Floats, ratio
from fairwatt.rules.inputs import Flag
from fairwatt_app.research.audit.misreports import honest, scaled, silent
from fairwatt_app.research.audit.trials import Plot, Trial, conducts_crps_wh, trial_of
from fairwatt_app.research.replayed.books import Books

MERGE, SPLIT, SHADED_SPLIT = "merge", "split", "split and offset 30%"
SHADE = 0.3

Table = NDArray[Any]  # A row a period, and a column a member.


def partner_of(books: Books, member: int) -> int | None:
    """The largest other producer whose forecasts were kept, from the member's group if there is one."""
    others = [other for other in books.producers.tolist() if other in books.watched and other != member]
    size_wh = books.capacity_wh.sum(axis=0)
    return max(others, key=lambda other: (books.group[other] == books.group[member], size_wh[other]), default=None)


def collusions(books: Books, member: int, partner: int) -> Iterator[tuple[str, Plot]]:
    def both(own: Floats | float, other: Floats | float) -> Plot:
        return {member: scaled(books, member, own), partner: scaled(books, partner, other)}

    yield "both inflate 30%", both(1 + SHADE, 1 + SHADE)
    yield "both deflate 30%", both(1 - SHADE, 1 - SHADE)
    own_wh, other_wh = books.forecast_wh[:, member], books.forecast_wh[:, partner]
    moved_wh = np.minimum(SHADE * np.minimum(own_wh, other_wh), books.capacity_wh[:, member] - own_wh).clip(0)
    yield "offset 30%", both(1 + ratio(moved_wh, own_wh), 1 - ratio(moved_wh, other_wh))
    yield "sacrifice", {member: silent(books), partner: honest(books, partner)}


def merged(books: Books, member: int, partner: int) -> Trial:
    """The two are one member behind one meter, which sends the sum of their points as a single number."""

    def joined(table: Table) -> Table:
        table = table.copy()
        table[:, member], table[:, partner] = table[:, member] + table[:, partner], 0
        return table

    known_flags, flags = books.versions.flags.copy(), books.flags.copy()
    known_flags[:, member] |= known_flags[:, partner]
    flags[:, member] &= flags[:, partner] | ~int(Flag.CURTAILED)
    weight_wh = books.weight_wh.copy()
    has_weight = (weight_wh[:, [member, partner]] >= 0).any(axis=1)
    weight_wh[:, member] = np.where(has_weight, weight_wh[:, [member, partner]].clip(0).sum(axis=1), -1)
    weight_wh[:, partner] = -1
    versions = replace(books.versions, energy_wh=joined(books.versions.energy_wh), flags=known_flags)
    summed: dict[str, Any] = {
        name: joined(getattr(books, name)) for name in ("forecast_wh", "energy_wh", "capacity_wh", "crps_wh")
    }
    one = replace(books, **summed, weight_wh=weight_wh, flags=flags, versions=versions, quantiles={})
    one.crps_wh[:, [member]] = conducts_crps_wh([(one, member, honest(one, member))])
    return trial_of(one, [member])


def split(books: Books, member: int, *, shade: float = 0) -> Trial:
    """The plant is two equal members. With a `shade`, one forecasts that much more, and the other as much less."""
    forecast_wh = books.forecast_wh[:, member]
    moved = ratio(np.minimum(shade * forecast_wh, books.capacity_wh[:, member] - forecast_wh).clip(0), forecast_wh)
    halves = [scaled(books, member, 1 + moved), scaled(books, member, 1 - moved)]

    def with_halves(table: Table, wholes: Table | None = None) -> Table:
        """Scores and errors grow in step with a plant, so each half has half of what the whole would."""
        parts = (table[:, [member, member]] if wholes is None else wholes) / 2
        return np.column_stack([table[:, :member], parts[:, 0], table[:, member + 1 :], parts[:, 1]])

    two = replace(
        books,
        members=[*books.members, books.members[member]],
        group=np.append(books.group, books.group[member]),
        flags=np.column_stack([books.flags, books.flags[:, member]]),
        forecast_wh=with_halves(books.forecast_wh, np.column_stack([half.forecast_wh for half in halves])),
        crps_wh=with_halves(books.crps_wh, conducts_crps_wh([(books, member, half) for half in halves])),
        energy_wh=with_halves(books.energy_wh),
        capacity_wh=with_halves(books.capacity_wh),
        weight_wh=with_halves(books.weight_wh),
    )
    return trial_of(two, [member, len(books.members)])

"""The readings that may not replace an earlier one, from rules version 2."""

import numpy as np
import polars as pl

from fairwatt.rules.late_data import why_overruled


def overruled_reasons(rows: pl.DataFrame) -> pl.Series:
    """Each row's reason, or null if it is taken. The rows are all producers' readings, or all devices'."""
    reasons = pl.repeat(None, len(rows), dtype=pl.String, eager=True)
    estimated, from_member = (
        column.fill_null(False).to_numpy() for column in (rows["estimated"], rows["sent_by"] == "member")
    )
    if not (estimated.any() or from_member.any()):
        return reasons
    ordered = rows.with_row_index("row").sort("member", "period_start", "received_at", "line")
    ordered = ordered.select("row", cell=pl.struct("member", "period_start").rle_id())
    has_actual, has_official = np.zeros((2, len(rows)), bool)
    found: dict[int, str] = {}
    for turn in ordered.with_columns(turn=pl.int_range(pl.len()).over("cell")).sort("turn").partition_by("turn"):
        row, cell = turn["row"].to_numpy(), turn["cell"].to_numpy()
        refused = why_overruled(
            estimated=estimated[row],
            from_member=from_member[row],
            has_actual=has_actual[cell],
            has_official=has_official[cell],
        )
        found |= {row.item(place): reason for place, reason in refused.items()}
        row, cell = np.delete(row, list(refused)), np.delete(cell, list(refused))
        has_actual[cell], has_official[cell] = ~estimated[row], ~from_member[row]
    return reasons.scatter(sorted(found), [found[row] for row in sorted(found)]) if found else reasons

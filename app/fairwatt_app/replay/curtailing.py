"""Which plants a replay stops in which periods. Their readings say what they would have made had they run."""

import polars as pl

from fairwatt.files import Folder
from fairwatt.files.table import PRICES
from fairwatt.rules.curtailment import can_stop, is_below_limit
from fairwatt.rules.periods import Calendar
from fairwatt.settings.pay import price_limit_per_mwh


def curtailed_kwh(folder: Folder) -> pl.Expr:
    """The readings' energy, with nothing produced by a plant that is told to stop."""
    energy_kwh = pl.col("energy_kwh")
    if not folder.settings.curtailment.enabled or folder.settings.files.already_curtailed:
        return energy_kwh
    return pl.when(is_stopped(folder)).then(energy_kwh.clip(upper_bound=0)).otherwise(energy_kwh)


def is_stopped(folder: Folder) -> pl.Expr:
    """Selects the readings of production in which the plant is told to stop."""
    settings, members = folder.settings.curtailment, folder.members.rows
    if not settings.enabled:
        return pl.lit(False)
    is_marked, produces = members["can_curtail"].fill_null(False).to_numpy(), members["capacity_kw"].to_numpy() > 0
    plants = members["member"].filter(can_stop(settings, is_marked=is_marked, produces=produces))
    periods = pl.Series(
        [start for start, price in _known_prices(folder) if is_below_limit(settings, price)], dtype=pl.Int64
    )
    is_of_plant = pl.col("member").is_in(plants.implode()) & pl.col("stored_kwh").is_null()
    return is_of_plant & pl.col("period_start").is_in(periods.implode())


def _known_prices(folder: Folder) -> list[tuple[int, float]]:
    """Each period's last day-ahead price by its deadline. One without a time is out at 13:00 on the day before."""
    calendar, rows = Calendar.of(folder.settings), folder.prices.rows.drop_nulls("day_ahead_per_mwh")
    deadlines = pl.Series(map(calendar.curtailment_deadline_of, rows["period_start"]), dtype=pl.Int64)
    is_possible = pl.all_horizontal(pl.col(PRICES).abs().fill_null(0) <= price_limit_per_mwh(folder.settings.currency))
    rows = rows.filter(is_possible, (pl.col("received_at") <= deadlines).fill_null(True)).sort("received_at", "line")
    return rows.unique("period_start", keep="last").select("period_start", "day_ahead_per_mwh").rows()

"""Writes a misreport into a folder's tables, so that the services themselves can settle it."""

from dataclasses import replace

import numpy as np
import polars as pl

from fairwatt.files import Folder
from fairwatt.files.sending import QUANTILE
from fairwatt.files.table import quantile_column
from fairwatt.rules.inputs import READING_LIMIT
from fairwatt.rules.periods import Calendar
from fairwatt_app.callbacks import Progress, ignore
from fairwatt_app.replay.span import Span
from fairwatt_app.research.audit.misreports import Conduct, misreports
from fairwatt_app.research.audit.pairs import collusions, partner_of
from fairwatt_app.research.audit.trials import Plot
from fairwatt_app.research.replayed.books import Books
from fairwatt_app.research.replayed.settling import settle


def settled_gain_micros(
    folder: Folder, span: Span, books: Books, member: int, misreport: str, *, progress: Progress = ignore
) -> int:
    """The gain once bidding and storage have answered the misreport, to the millionth."""

    def paid_micros(plot: Plot) -> int:
        changed = folder
        for each, conduct in plot.items():
            changed = with_conduct(changed, books, each, conduct)
        return int(settle(changed, span, progress=progress).paid_micros[:, list(plot)].sum())

    plots: dict[str, Plot] = {conduct.name: {member: conduct} for conduct in misreports(books, member)}
    if (partner := partner_of(books, member)) is not None:
        plots |= collusions(books, member, partner)
    plot, against = plots[misreport], plots[misreport][member].against
    tried_micros = paid_micros(plot)
    honest_micros = paid_micros({member: against}) if against else int(books.paid_micros[:, list(plot)].sum())
    return tried_micros - honest_micros


def with_conduct(folder: Folder, books: Books, member: int, conduct: Conduct) -> Folder:
    is_own, rows = pl.col("member") == books.members[member], folder.forecasts.rows
    names = {float(found[1]) / 100: name for name in rows.columns if (found := QUANTILE.fullmatch(name))}
    rows = pl.concat([rows.filter(~is_own), _forecasts(books, member, conduct, names)], how="diagonal")
    ascending = sorted((name for name in rows.columns if QUANTILE.fullmatch(name)), key=lambda name: float(name[1:-4]))
    rows = rows.select(pl.exclude(ascending), *ascending).sort("period_start", "line")
    house = replace(folder.house, rows=folder.house.rows.filter(~is_own))
    folder = replace(folder, forecasts=replace(folder.forecasts, rows=rows), house=house)
    if conduct.withholds:
        return _with_late_readings(folder, books, is_own)
    if conduct.limit_wh is None:
        return folder
    limit_kwh = pl.col("period_start").replace_strict(books.period_start, conduct.limit_wh / 1000, default=None)
    energy_kwh, most_kwh = pl.col("energy_kwh"), READING_LIMIT * books.capacity_wh[:, member].max() / 1000
    is_limited = is_own & pl.col("stored_kwh").is_null() & (energy_kwh > limit_kwh) & (energy_kwh <= most_kwh)
    readings = folder.readings.rows.with_columns(energy_kwh=pl.when(is_limited).then(limit_kwh).otherwise(energy_kwh))
    return replace(folder, readings=replace(folder.readings, rows=readings))


def _with_late_readings(folder: Folder, books: Books, is_own: pl.Expr) -> Folder:
    """They come after the last period's deadline, and a period's corrections keep their order."""
    end, received_at = Calendar.of(books.settings).deadline_of(books.period_start.item(-1)), pl.col("received_at")
    late = end + received_at.fill_null(0).rank("dense").over("member", "period_start").cast(pl.Int64)
    is_withheld = is_own & pl.col("stored_kwh").is_null()
    readings = folder.readings.rows.with_columns(received_at=pl.when(is_withheld).then(late).otherwise(received_at))
    return replace(folder, readings=replace(folder.readings, rows=readings))


def _forecasts(books: Books, member: int, conduct: Conduct, names: dict[float, str]) -> pl.DataFrame:
    columns = {"forecast_kwh": conduct.forecast_wh / 1000}
    for part in conduct.quantiles:
        for level, values_wh in zip(part.levels.tolist(), part.values_wh.T, strict=True):
            name = names.get(level, quantile_column(level))
            columns.setdefault(name, np.full(len(books.day), np.nan))[part.rows] = values_wh / 1000
    frame = pl.DataFrame({"period_start": books.period_start, **columns}).fill_nan(None).filter(conduct.is_sent)
    return frame.with_columns(member=pl.lit(books.members[member]), line=pl.lit(1, pl.Int64))

"""The rows that the services would reject or flag, judged by the rules that they use."""

from collections.abc import Callable
from datetime import date

import numpy as np
import polars as pl

from fairwatt.files import Folder, Table
from fairwatt.files.job import quote
from fairwatt.files.table import PRICES
from fairwatt.reporting.formats import count
from fairwatt.rules import inputs
from fairwatt.rules.arrays import Ints
from fairwatt.rules.periods import Calendar, format_instant
from fairwatt.settings.pay import price_limit_per_mwh
from fairwatt_app.replay.checking.precedence import overruled_reasons
from fairwatt_app.replay.checking.report import Report, Row


class RowChecks:
    """Each method reports on one file, and returns the rows that would be accepted."""

    def __init__(self, report: Report, folder: Folder) -> None:
        self._report, self._folder, self._calendar = report, folder, Calendar.of(folder.settings)

    def forecasts(self) -> pl.DataFrame:
        table = self._folder.forecasts
        names = [name for name in table.rows.columns if name.endswith("_kwh")]
        rows = self._from_members(table, self._before_gate(table))
        for name in names:
            rows = rows.with_columns(energy_wh=_wh(rows[name]))
            possible = inputs.forecast_is_possible(**_sizes(rows))
            rows = self._keep(table, rows, pl.Series(possible), lambda row: inputs.impossible_forecast(**_size(row)))
        falls = (pl.col(names[n]) < pl.max_horizontal(names[1:n]) for n in range(2, len(names)))
        crossing = rows.filter(pl.any_horizontal(False, *falls))
        self._report.add_rows("warning", table.name, crossing, lambda _: "the quantiles cross, and will be sorted")
        return rows

    def readings(self) -> pl.DataFrame:
        """Only the producers' readings are returned."""
        table, storage = self._folder.readings, self._folder.storage.rows
        rows = self._from_members(table, table.rows)
        rows = rows.with_columns(in_version_1=_each_period(rows, self._is_in_version_1, pl.Boolean()))
        only_stores = (pl.col("capacity_wh") == 0) & pl.col("member").is_in(storage["member"].implode())
        is_device = pl.col("stored_kwh").is_not_null() | (only_stores & ~pl.col("in_version_1"))
        flows, rows = self._prevailing(table, self._devices(table, rows.filter(is_device))), rows.filter(~is_device)
        if len(storage):
            rows = self._keep(table, rows, rows["capacity_wh"] > 0, _no_producer)
        rows = rows.with_columns(energy_wh=_wh(rows["energy_kwh"]))
        possible = pl.Series(inputs.reading_is_possible(**_sizes(rows)))
        rows = self._keep(table, rows, possible, lambda row: inputs.impossible_reading(**_size(row)))
        rows = self._prevailing(table, rows)
        negative = rows.filter(pl.col("energy_wh") < 0)
        self._report.add_rows("warning", table.name, negative, lambda _: "a negative reading counts as zero")
        self._note_late(table, rows, flows)
        return rows

    def prices(self) -> pl.DataFrame:
        table = self._folder.prices
        settings = self._folder.settings
        limit = price_limit_per_mwh(settings.currency, settings.rules_version_on(date.max))
        possible = [all(inputs.price_is_possible(p or 0, limit) for p in row) for row in table.rows[PRICES].iter_rows()]
        reason = f"a price must be within {limit:,} of zero; check the unit"
        return self._keep(table, table.rows, pl.Series(possible, dtype=pl.Boolean), lambda _: reason)

    def offers(self) -> pl.DataFrame:
        table, folder = self._folder.offers, self._folder
        rows = self._before_gate(table)
        storage_kw = folder.storage.rows.select(pl.max_horizontal("charge_kw", "discharge_kw").sum()).item()
        capacity_kw = float(folder.members.rows["capacity_kw"].sum())
        most_kwh = inputs.largest_offer_kwh(capacity_kw=capacity_kw, storage_kw=storage_kw, hours=self._calendar.hours)
        reason = f"offer_kwh must be within {most_kwh:,.3f} kWh of zero; check the unit"
        return self._keep(table, rows, rows["offer_kwh"].abs() <= most_kwh, lambda _: reason)

    def _is_in_version_1(self, period: int) -> bool:
        return self._folder.settings.rules_version_on(self._calendar.day_of(period)) == 1

    def _devices(self, table: Table, rows: pl.DataFrame) -> pl.DataFrame:
        power_kw = pl.max_horizontal("charge_kw", "discharge_kw")
        devices = self._folder.storage.rows.select("member", "capacity_kwh", power_kw=power_kw)
        rows = rows.join(devices, on="member", how="left")
        reasons = pl.Series([self._device_problem(row) for row in rows.iter_rows(named=True)], dtype=pl.String)
        return self._keep(table, rows.with_columns(reason=reasons), reasons.is_null(), _reason)

    def _device_problem(self, row: Row) -> str | None:
        if row["power_kw"] is None:
            return "the member has no storage; leave stored_kwh blank"
        return inputs.storage_reading_problem(
            flow_kwh=row["energy_kwh"],
            stored_kwh=row["stored_kwh"] or 0,
            capacity_kwh=row["capacity_kwh"],
            power_kw=row["power_kw"],
            hours=self._calendar.hours,
        )

    def _prevailing(self, table: Table, rows: pl.DataFrame) -> pl.DataFrame:
        """Under rules version 1 the later reading always stands."""
        reasons = overruled_reasons(rows)
        return self._keep(table, rows.with_columns(reason=reasons), reasons.is_null() | rows["in_version_1"], _reason)

    def _note_late(self, table: Table, produced: pl.DataFrame, flows: pl.DataFrame) -> None:
        """Rules version 1 learns nothing from a late reading, so there each one is worth a warning."""
        produced, flows = (
            rows.filter(rows["received_at"] > _each_period(rows, self._calendar.deadline_of))
            for rows in (produced, flows)
        )
        reason = "received after the metering deadline, so it is paid as a correction"
        self._report.add_rows("warning", table.name, produced.filter("in_version_1"), lambda _: reason)
        if late := sum(int((~rows["in_version_1"]).sum()) for rows in (produced, flows)):
            when = "after the metering deadline; a late reading is paid and learnt from when it comes"
            self._report.overview.append(f"{table.name}: {count(late, 'reading')} came {when}")

    def _before_gate(self, table: Table) -> pl.DataFrame:
        gate_of = self._calendar.gate_of
        late = (table.rows["issued_at"] > _each_period(table.rows, gate_of)).fill_null(False)
        return self._keep(
            table,
            table.rows,
            ~late,
            lambda row: f"it is late: the gate closed at {format_instant(gate_of(row['period_start']))}",
        )

    def _from_members(self, table: Table, rows: pl.DataFrame) -> pl.DataFrame:
        members, calendar = self._folder.members, self._calendar
        terms = members.rows.select(
            "member", "joined", "left", capacity_wh=pl.col("capacity_kw") * 1000 * calendar.hours
        )
        rows = rows.join(terms, on="member", how="left")
        strangers = rows.filter(pl.col("capacity_wh").is_null()).group_by("member").agg(pl.col("line").min(), pl.len())
        self._report.add_rows("error", table.name, strangers, self._not_listed)
        rows = rows.drop_nulls("capacity_wh")
        day = _each_period(rows, calendar.day_of, pl.Date())
        is_member = (day >= rows["joined"]).fill_null(True) & (day <= rows["left"]).fill_null(True)
        return self._keep(
            table,
            rows,
            is_member,
            lambda row: f"{quote(row['member'])} is not a member on {calendar.day_of(row['period_start'])}",
        )

    def _not_listed(self, row: Row) -> str:
        more = f" (and {row['len'] - 1:,} more rows)" if row["len"] > 1 else ""
        return f"{quote(row['member'])} is not in {self._folder.members.name}{more}"

    def _keep(self, table: Table, rows: pl.DataFrame, holds: pl.Series, reason: Callable[[Row], str]) -> pl.DataFrame:
        self._report.add_rows("error", table.name, rows.filter(~holds), reason)
        return rows.filter(holds)


def _each_period(rows: pl.DataFrame, rule: Callable[[int], object], dtype: pl.DataType | None = None) -> pl.Series:
    periods = rows["period_start"].unique()
    values = pl.Series([rule(period) for period in periods], dtype=dtype or pl.Int64)
    known = periods.to_frame().with_columns(value=values)
    return rows.select("period_start").join(known, on="period_start", how="left", maintain_order="left")["value"]


def _wh(energy_kwh: pl.Series) -> Ints:
    return inputs.to_wh(energy_kwh.fill_null(0).to_numpy())


def _sizes(rows: pl.DataFrame) -> dict[str, np.typing.NDArray[np.float64]]:
    return {name: rows[name].to_numpy() for name in ("energy_wh", "capacity_wh")}


def _size(row: Row) -> dict[str, float]:
    return {name: row[name] for name in ("energy_wh", "capacity_wh")}


def _no_producer(row: Row) -> str:
    if row["in_version_1"]:
        return "the member produces nothing; a storage reading needs stored_kwh too"
    return "the member has neither capacity nor storage on that day"


def _reason(row: Row) -> str:
    return str(row["reason"])

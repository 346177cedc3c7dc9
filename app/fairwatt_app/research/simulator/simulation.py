"""A simulated cooperative's files, held in memory as frames."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Self

import polars as pl
from polars import selectors

from fairwatt.files import KINDS, instant_text, write_csv
from fairwatt.settings import Settings, parse_settings
from fairwatt_app.frames import INSTANT

SETTINGS_NAME = "cooperative.toml"


@dataclass(frozen=True, kw_only=True, eq=False)
class Simulation:
    """Each frame has the columns of the CSV file of its name.

    `offers` is None unless the bidding strategy is "given", and `storage` is None without a battery.
    """

    settings_toml: str = field(repr=False)
    members: pl.DataFrame
    forecasts: pl.DataFrame
    readings: pl.DataFrame
    prices: pl.DataFrame
    offers: pl.DataFrame | None = None
    storage: pl.DataFrame | None = None

    @property
    def settings(self) -> Settings:
        return parse_settings(self.settings_toml, name=SETTINGS_NAME)

    @classmethod
    def read(cls, folder: Path) -> Self:
        """Reads a folder that the simulator has just written."""
        frames = {kind: _read(path) for kind in KINDS if (path := folder / f"{kind}.csv").exists()}
        return cls(settings_toml=(folder / SETTINGS_NAME).read_text(encoding="utf-8"), **frames)


def write_simulation(simulation: Simulation, folder: Path) -> None:
    """Writes the frames as they now are into an empty folder, which can then be replayed."""
    (folder / SETTINGS_NAME).write_text(simulation.settings_toml, encoding="utf-8")
    for kind in KINDS:
        if (frame := getattr(simulation, kind)) is not None:
            # A time without a zone is written as it is, and so is read as a local time like any other.
            zoned = [name for name, dtype in frame.schema.items() if isinstance(dtype, pl.Datetime) and dtype.time_zone]
            times = (instant_text(pl.col(name).dt.epoch("s")) for name in zoned)
            write_csv(frame.with_columns(times), folder / f"{kind}.csv")


def _read(path: Path) -> pl.DataFrame:
    with path.open("rb") as file:
        frame = pl.read_csv(file, infer_schema_length=None).with_columns(selectors.integer().cast(pl.Float64))
    times = (pl.col(name) for name in ("period_start", "received_at") if name in frame.columns)
    return frame.with_columns(time.str.to_datetime("%Y-%m-%dT%H:%MZ", time_zone="UTC").cast(INSTANT) for time in times)

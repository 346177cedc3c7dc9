"""A replay folder: its settings and its files."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Protocol

import polars as pl

from fairwatt.errors import InputError
from fairwatt.files.options import PLANTS, ReadOptions, Surroundings
from fairwatt.files.reading import read_table
from fairwatt.files.sending import QUANTILE
from fairwatt.files.table import KINDS, SCHEMAS, Kind, Table
from fairwatt.files.times.stamps import OpenDateOrderError
from fairwatt.files.values.plants import plants_of, shared_meters
from fairwatt.files.weather import read_weather
from fairwatt.rules.periods import Calendar
from fairwatt.settings import Settings, load_settings

SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".csv.csv", ".csv.txt", ".csv.xlsx")
WEATHER, HOUSE = "weather.csv", "house-forecasts.csv"


@dataclass(frozen=True)
class Folder:
    settings: Settings
    members: Table
    forecasts: Table
    readings: Table
    prices: Table
    offers: Table
    storage: Table
    house: Table = field(default_factory=lambda: Table.empty("forecasts", HOUSE))


class Reader(Protocol):
    def __call__(self, kind: Kind, source: Path, *, name: str, settings: Settings, options: ReadOptions) -> Table: ...


def load_folder(folder: Path, config: Path | None = None, reader: Reader = read_table) -> Folder:
    """Reads every file. An optional file that is absent gives an empty table. `member` is plain text."""
    settings = folder_settings(folder, config)
    tables, errors = read_folder(folder, settings, reader)
    if errors:
        raise InputError("\n".join(map(str, errors.values())))
    return replace(assemble_folder(settings, tables), house=house_forecasts_in(folder, settings))


def has_house_forecasts(folder: Path, settings: Settings) -> bool:
    """A folder with weather turns the forecaster on, unless its settings say otherwise."""
    is_set = "enabled" in settings.forecaster.model_fields_set
    is_on = settings.forecaster.enabled if is_set else _find(folder / WEATHER, SUFFIXES).exists()
    return is_on or _find(folder / HOUSE, SUFFIXES).exists()


def house_forecasts_in(folder: Path, settings: Settings) -> Table:
    """Those that an earlier replay or an export left in a folder."""
    if not (path := _find(folder / HOUSE, SUFFIXES)).exists():
        return Table.empty("forecasts", HOUSE)
    table = read_table("forecasts", path, name=path.name, settings=settings, options=ReadOptions(given_in="folder"))
    has_quantiles = pl.any_horizontal(False, pl.col(f"^{QUANTILE.pattern}$").is_not_null())
    for line, reason in table.rejected.select("line", "reason").head(1).rows():
        raise InputError(f"{path}, line {line}: {reason}")
    for line in table.rows.filter(~has_quantiles)["line"].head(1):
        raise InputError(f"{path}, line {line}: a house forecast needs quantiles, such as q10_kwh")
    return table


def weather_in(folder: Path, settings: Settings) -> Table | None:
    path = _find(folder / WEATHER, SUFFIXES)
    return read_weather(path, name=path.name, settings=settings) if path.exists() else None


def load_plants(folder: Path, config: Path | None = None) -> Folder:
    """Reads only the members, their storage and any readings, and the prices if those stop plants."""
    settings, tables = folder_settings(folder, config), {kind: Table.empty(kind, f"{kind}.csv") for kind in KINDS}
    if not has_file(folder, "members", settings):
        raise InputError(f"{folder / 'members.csv'}: there is no such file, and a forecast needs members")
    for kind in ("members", "storage", "readings", "prices"):
        if has_file(folder, kind, settings) and (kind != "prices" or settings.curtailment.enabled):
            options = ReadOptions(surroundings=_surroundings(tables), given_in="folder")
            tables[kind] = _read_file(folder, kind, settings, options)
    return Folder(settings, **tables)


def read_folder(
    folder: Path, settings: Settings, reader: Reader = read_table
) -> tuple[dict[Kind, Table], dict[Kind, InputError]]:
    """The files that could be read, and why the others could not."""
    tables: dict[Kind, Table] = {}
    errors: dict[Kind, InputError] = {}

    def read(kinds: list[Kind]) -> None:
        options = ReadOptions(surroundings=_surroundings(tables), given_in="folder")
        for kind in kinds:
            try:
                tables[kind] = _read_file(folder, kind, settings, options, reader)
                errors.pop(kind, None)
            except InputError as error:
                errors[kind] = error

    read(["members", "storage"])
    read(["forecasts", "readings", "prices", "offers"])
    if undecided := [kind for kind, error in errors.items() if isinstance(error, OpenDateOrderError)]:
        read(undecided)
    return tables, errors


def _surroundings(tables: dict[Kind, Table]) -> Surroundings:
    def values(*names: str) -> Iterator[pl.Series]:
        having = ((table, name) for table in tables.values() for name in names if name in SCHEMAS[table.kind])
        return (piece.rows[name] for table, name in having for piece in table.pieces())

    members = frozenset(id_ for kind in ("members", "storage") if kind in tables for id_ in tables[kind].rows["member"])
    sizes = [float(column.sum()) for column in values("capacity_kw", "capacity_kwh")]
    ends = [end for column in values("period_start") for end in (*column.head(1), *column.tail(1))]
    plants = plants_of(tables["members"], tables.get("storage")) if "members" in tables else PLANTS.to_frame()
    return Surroundings(members, sum(sizes) or None, (min(ends), max(ends)) if ends else None, plants)


def folder_plants(folder: Path, settings: Settings, members: Path | None = None) -> pl.DataFrame:
    """The plants in a folder's files of members and storage, or in another file of members. A folder may have none."""
    if members is not None:
        return plants_of(read_table("members", members, name=str(members), settings=settings))
    if not has_file(folder, "members", settings):
        return PLANTS.to_frame()
    return plants_of(*(_read_file(folder, kind, settings, ReadOptions()) for kind in ("members", "storage")))


def has_file(folder: Path, kind: Kind, settings: Settings) -> bool:
    return bool(getattr(settings.files, kind)) or _find(folder / f"{kind}.csv", SUFFIXES).exists()


def folder_settings(folder: Path, config: Path | None = None) -> Settings:
    if not folder.is_dir():
        raise InputError(f"{folder}: this is not a folder")
    return load_settings(config or _find(folder / "cooperative.toml", (".toml", ".toml.txt")))


def _read_file(
    folder: Path, kind: Kind, settings: Settings, options: ReadOptions, reader: Reader = read_table
) -> Table:
    named: str | None = getattr(settings.files, kind)
    name = (named or f"{kind}.csv").replace("\\", "/")
    path = _find(folder / name, SUFFIXES)
    if choices := next((c for of_kind, c in settings.files.options.items() if of_kind == kind), None):
        options = options.choosing(choices)
    if path.exists():
        return reader(kind, path, name=str(Path(name).with_name(path.name)), settings=settings, options=options)
    if named:
        raise InputError(f"{path}: there is no such file, but files.{kind} in the settings names it")
    if (need := _need_for(kind, settings)) and not (kind == "forecasts" and has_house_forecasts(folder, settings)):
        raise InputError(f"{path}: there is no such file, and {need}")
    return Table.empty(kind, name)


def _need_for(kind: Kind, settings: Settings) -> str | None:
    if kind == "prices" and settings.tariff.follows_market:
        return f"the {settings.tariff.rule} tariff needs prices"
    if kind == "offers" and settings.bidding.strategy == "given":
        return "the bidding strategy 'given' needs offers"
    if kind == "forecasts":
        return f"a replay needs forecasts; to have them made, add {WEATHER} or set forecaster.enabled = true"
    return f"a replay needs {kind}" if kind in ("members", "readings") else None


def _find(path: Path, suffixes: tuple[str, ...]) -> Path:
    """Returns the path if it exists, or else the only file that has the same name in another case or format."""
    if path.exists() or not path.parent.is_dir():
        return path
    names = {path.stem.casefold() + suffix for suffix in (path.suffix.casefold(), *suffixes)}
    found = sorted(other for other in path.parent.iterdir() if other.name.casefold() in names)
    if len(found) > 1:
        both = " and ".join(other.name for other in found)
        raise InputError(f"{path.parent}: both {both} could be {path.name}; keep only one")
    return found[0] if found else path


def assemble_folder(settings: Settings, tables: dict[Kind, Table]) -> Folder:
    """Joins the tables into a folder, in which every storage device is also a member.

    A device's owner that has neither forecasts nor readings of production gets a capacity of zero.
    """
    members, devices = tables["members"].rows, tables["storage"].rows.select("line", "member")
    if not devices.is_empty():
        producers = pl.concat(_first_periods(tables[kind]) for kind in ("forecasts", "readings"))
        idle = devices.join(producers, on="member", how="anti")["member"].implode()
        capacity_kw = pl.when(pl.col("member").is_in(idle)).then(0.0).otherwise("capacity_kw")
        added = devices.join(members, on="member", how="anti", maintain_order="left")
        added = added.with_columns(capacity_kw=0.0, group=pl.lit("all"))
        members = pl.concat([members.with_columns(capacity_kw=capacity_kw), added], how="diagonal")
    tables = {**tables, "members": replace(tables["members"], rows=members)}
    for kind, warning in _warnings(settings, tables):
        tables[kind] = replace(tables[kind], warnings=(*tables[kind].warnings, warning))
    return Folder(settings, **tables)


def _first_periods(table: Table) -> pl.DataFrame:
    """Each member's first period with a forecast, or with a reading of production."""
    is_production = pl.col("stored_kwh").is_null() if table.kind == "readings" else pl.lit(True)
    first = pl.col("period_start").min()
    return pl.concat(piece.rows.filter(is_production).group_by("member").agg(first) for piece in table.pieces())


def _warnings(settings: Settings, tables: dict[Kind, Table]) -> Iterator[tuple[Kind, str]]:
    """Yields warnings about inputs that are allowed, but would change payments in a way that was probably not meant."""
    yield from (("members", shared) for shared in shared_meters(tables["members"].rows))
    if all(piece.rows.is_empty() for piece in tables["readings"].pieces()):
        yield "readings", "it has no usable row, so all output is estimated as zero"
    if settings.bidding.strategy != "given" and not tables["offers"].rows.is_empty():
        yield "offers", 'it is not used unless the settings have bidding.strategy = "given"'
    if (
        settings.curtailment.enabled
        and settings.curtailment.plants == "marked"
        and not tables["members"].rows["can_curtail"].any()
    ):
        yield "members", 'no plant will stop; put yes in a column can_curtail, or set curtailment.plants = "all"'
    if not tables["storage"].rows.is_empty():
        yield from (("readings", doubt) for doubt in _doubts_about_flows(settings, tables))


def _doubts_about_flows(settings: Settings, tables: dict[Kind, Table]) -> Iterator[str]:
    """From rules version 2, the rows of an owner without capacity are its device's flow, with or without a charge."""
    silent = set(tables["storage"].rows["member"]) - set(_first_periods(tables["forecasts"])["member"])
    producers = set(tables["members"].rows.filter(pl.col("capacity_kw") > 0)["member"])
    for owner, first in _first_periods(tables["readings"]).filter(pl.col("member").is_in(silent)).sort("member").rows():
        doubt = f"'{owner}' has storage and no forecasts, and its rows without stored_kwh are read as production"
        if settings.rules_version_on(Calendar.of(settings).day_of(first)) == 1:
            yield f"{doubt}; add stored_kwh if they are the device's flow"
        elif owner in producers:
            yield f"{doubt}; if they are the device's flow, set its capacity_kw to 0 in {tables['members'].name}"

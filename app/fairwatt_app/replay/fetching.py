"""`fairwatt fetch prices`: a past range of prices, as the file of a replay folder."""

import time
from collections.abc import Iterator
from datetime import date
from pathlib import Path
from typing import Any

import polars as pl
from pydantic import ValidationError

from fairwatt.errors import InputError
from fairwatt.files.table import PRICES
from fairwatt.files.writing import instant_text, write_whole
from fairwatt.rules.amendments import YEARS
from fairwatt.rules.periods import ONE_DAY, Calendar
from fairwatt.runtime.edge.calling import Manners
from fairwatt.runtime.edge.connections import Connections
from fairwatt.settings import Settings, load_settings
from fairwatt.settings.loading import describe
from fairwatt.settings.markets import MARKETS
from fairwatt_app.callbacks import Notify, ignore
from fairwatt_app.replay.importing.gaps import gap_text, gaps_in
from fairwatt_services.price_feed.source import COLUMNS
from fairwatt_services.price_feed.sources import source_of

MAX_DAYS, ATTEMPTS, PATIENCE_SECONDS, QUIET_SECONDS = 3660, 4, 900, 5
_MARKET_OF = {"elexon": "gb", "entsoe": "de", "energinet": "dk"}


def fetch_settings(config: Path | None, feed: dict[str, Any], general: dict[str, Any]) -> Settings:
    """What is given comes before the file's settings. Without a file, a service has those of its usual market."""
    feed, general = ({name: value for name, value in each.items() if value is not None} for each in (feed, general))
    if config:
        values = load_settings(config).all_values()
    elif market := MARKETS.get(_MARKET_OF.get(feed.get("source") or "", "")):
        values = {**market.general, "price_feed": {}}
    else:
        values = {"price_feed": {}}
    known = values["price_feed"]
    if any(feed.get(name, known.get(name)) != known.get(name) for name in ("source", "area")):
        known = {"source": known.get("source", "none")}  # The file's control area belongs to another place.
    try:
        return Settings.model_validate({**values, **general, "price_feed": known | feed})
    except ValidationError as error:
        raise InputError(describe(error)) from None


def fetch_prices(
    settings: Settings, *, first: date, last: date, out: Path, folder: Path | None = None, notify: Notify = ignore
) -> Iterator[str]:
    """Yields what to tell the user. `folder` may hold the file of connections."""
    if first.year not in YEARS or last.year not in YEARS:
        raise InputError(f"--from and --to must be in the years {YEARS[0]} to {YEARS[-1]}")
    if not 0 <= (last - first).days < MAX_DAYS:
        raise InputError(f"--to must be on or after --from, and the two may span at most {MAX_DAYS:,} days")
    if out.is_dir():
        raise InputError(f"{out}: this is a folder; give --out a file's name")

    def sleep(seconds: float) -> None:
        if seconds > QUIET_SECONDS:
            notify(f"Waiting {seconds:,.0f} s, to keep to the service's limit.")
        time.sleep(seconds)

    connections, calendar = Connections.from_environment(folder), Calendar.of(settings)
    manners = Manners(connections.outside_seconds, patience_seconds=PATIENCE_SECONDS, attempts=ATTEMPTS, sleep=sleep)
    source = source_of(settings, connections, manners)
    span = range(calendar.start_of(first), calendar.start_of(last + ONE_DAY))
    replies = [rows for product in COLUMNS for rows in source.prices(product, [span])]
    periods = range(span.start, span.stop, calendar.step)
    rows = pl.concat([pl.DataFrame({"period_start": periods}, {"period_start": pl.Int64}), *replies], how="diagonal")
    rows = rows.group_by("period_start").agg(pl.col(PRICES).drop_nulls().last()).sort("period_start")
    if not any(rows[name].count() for name in PRICES):
        raise InputError(f"{source.name} has no prices from {first} to {last}; check the area and the days")
    write_whole(rows.with_columns(instant_text(pl.col("period_start"))), out)
    periods_text = f"{len(rows):,} periods of {settings.period_minutes} minutes"
    yield f"Wrote {out}: {periods_text}, in {settings.currency} per MWh, from {source.name}."
    for name in (name for name in PRICES if rows[name].null_count()):
        start, end = gaps_in(rows.drop_nulls(name), periods).select("start", "end").row(0)
        gap = gap_text("", start, end, calendar.step)
        yield f"  warning: {name} is missing for {rows[name].null_count():,} periods, first for {gap}"
    if settings.price_feed.source == "elexon":
        yield "  The day-ahead column holds Elexon's market index, which is not the auction's price."

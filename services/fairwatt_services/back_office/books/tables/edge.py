"""Weather as it was issued, the house forecasts that did not count, and the notices that were sent."""

import json
from collections.abc import Sequence

import numpy as np
from duckdb import DuckDBPyConnection as Connection

from fairwatt.events.closed import HouseForecastsUnused
from fairwatt.events.edge import NoticeSent, WeatherFetched
from fairwatt_services.back_office.books.projection import (
    MemberRows,
    Projection,
    insert_columns,
    insert_rows,
    nan_as_null,
)

SCHEMA = """
CREATE TABLE weather (
    issued_at BIGINT, place VARCHAR, period_start BIGINT, wind_speed_m_s FLOAT, wind_direction_deg FLOAT,
    wind_speed_10m_m_s FLOAT, radiation_w_m2 FLOAT, cloud_cover FLOAT, temperature_c FLOAT
);
CREATE TABLE house_forecasts (
    period_start BIGINT, member VARCHAR, forecast_wh BIGINT, levels VARCHAR, "values" DOUBLE[]
);
CREATE TABLE notices (
    log_offset BIGINT, "at" BIGINT, channel VARCHAR, kind VARCHAR, key VARCHAR, name VARCHAR, refusal VARCHAR
);
"""


def write_weather(connection: Connection, events: Sequence[tuple[int, WeatherFetched]]) -> None:
    for _, event in events:
        columns = {
            "issued_at": np.full(len(event.places) * event.hours, event.at),
            "place": np.repeat(event.places, event.hours),
            "period_start": np.tile(event.start + 3600 * np.arange(event.hours), len(event.places)),
        }
        values = nan_as_null({str(name): column.clip(-1e6, 1e6) for name, column in event.values.items()})
        insert_columns(connection, "weather", {**columns, **values})


def write_house_forecasts(connection: Connection, events: Sequence[tuple[int, HouseForecastsUnused]]) -> None:
    rows = MemberRows(events)
    columns = {
        "member": rows.texts("members"),
        "levels": rows.repeat([json.dumps(event.levels) for _, event in events]),
        "values": rows.lists("values"),
        **rows.repeated("period_start"),
        **rows.joined("forecast_wh"),
    }
    insert_columns(connection, "house_forecasts", columns)


def write_notices(connection: Connection, events: Sequence[tuple[int, NoticeSent]]) -> None:
    rows = (
        {
            "log_offset": offset,
            "at": e.at,
            "channel": e.channel,
            "kind": e.kind,
            "key": key,
            "name": name,
            "refusal": e.refusal,
        }
        for offset, e in events
        for key, name in e.subjects.items()
    )
    insert_rows(connection, "notices", rows)


PROJECTIONS = (
    Projection(WeatherFetched, write_weather),
    Projection(HouseForecastsUnused, write_house_forecasts),
    Projection(NoticeSent, write_notices),
)

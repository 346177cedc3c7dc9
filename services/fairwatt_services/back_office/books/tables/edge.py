"""Weather as it was issued, the house forecasts that did not count, and the notices that were sent."""

import json
from collections.abc import Sequence

import numpy as np
import pyarrow as pa
from duckdb import DuckDBPyConnection as Connection

from fairwatt.events.closed import HouseForecastsUnused
from fairwatt.events.edge import NoticeSent, WeatherFetched
from fairwatt_services.back_office.books.projection import Projection, insert_columns, insert_rows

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
        values = {
            str(name): pa.array(column.clip(-1e6, 1e6), from_pandas=True) for name, column in event.values.items()
        }
        insert_columns(connection, "weather", {**columns, **values})


def write_house_forecasts(connection: Connection, events: Sequence[tuple[int, HouseForecastsUnused]]) -> None:
    unused, sizes = [event for _, event in events], [len(event.members) for _, event in events]
    ends = np.cumsum(np.repeat([len(event.levels) for event in unused], sizes))
    levels = [json.dumps(event.levels) for event in unused]
    columns = {
        "period_start": np.repeat([event.period_start for event in unused], sizes),
        "member": pa.array([member for event in unused for member in event.members], pa.string()),
        "forecast_wh": np.concatenate([event.forecast_wh for event in unused]),
        "levels": pa.DictionaryArray.from_arrays(np.repeat(np.arange(len(unused)), sizes), levels),
        "values": pa.LargeListArray.from_arrays(np.append(0, ends), np.concatenate([e.values for e in unused])),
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

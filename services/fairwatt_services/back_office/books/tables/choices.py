"""The ways of reading files that have been saved under a name."""

from collections.abc import Sequence

from duckdb import DuckDBPyConnection as Connection

from fairwatt.events.access import ChoicesSaved
from fairwatt_services.back_office.books.projection import Projection, insert_rows

SCHEMA = """
CREATE TABLE saved_choices (
    log_offset BIGINT, name VARCHAR, member VARCHAR, choices VARCHAR, "by" VARCHAR, "at" BIGINT
);
"""


def write_choices(connection: Connection, events: Sequence[tuple[int, ChoicesSaved]]) -> None:
    rows = (
        {
            **event.model_dump(include={"name", "member", "by", "at"}),
            "log_offset": offset,
            "choices": event.choices and event.choices.model_dump_json(exclude_defaults=True),
        }
        for offset, event in events
    )
    insert_rows(connection, "saved_choices", rows)


PROJECTIONS = (Projection(ChoicesSaved, write_choices),)

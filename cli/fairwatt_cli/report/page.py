from pathlib import Path

from duckdb import DuckDBPyConnection as Connection

from fairwatt.settings import Settings


def write_report(ledger: Connection, settings: Settings, path: Path) -> None:
    path.write_text("")

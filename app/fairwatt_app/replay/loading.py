"""Reads a folder, chooses the periods to settle, and makes the house forecasts for them if it is to have any."""

from dataclasses import replace
from datetime import date
from pathlib import Path

from fairwatt.files import Folder, load_folder, read_table
from fairwatt.files.folder import Reader, has_house_forecasts
from fairwatt_app.callbacks import Progress, ignore
from fairwatt_app.replay.span import Span, find_span


def load_days(
    path: Path,
    config: Path | None,
    first: date | None,
    last: date | None,
    progress: Progress = ignore,
    reader: Reader = read_table,
) -> tuple[Folder, Span]:
    folder = load_folder(path, config, reader)
    span = find_span(folder, first, last)
    return with_house_forecasts(path, folder, span, progress), span


def with_house_forecasts(path: Path, folder: Folder, span: Span, progress: Progress = ignore) -> Folder:
    """Those that the folder already holds are used as they are."""
    if not folder.house.rows.is_empty() or not has_house_forecasts(path, folder.settings):
        return folder
    from fairwatt_app.replay.forecasting import house_forecasts

    return replace(folder, house=house_forecasts(path, folder, span.days, progress))

"""The storage study from start to end."""

from datetime import date
from pathlib import Path

from fairwatt.files import load_folder
from fairwatt_app.callbacks import Progress, ignore
from fairwatt_app.replay.loading import with_house_forecasts
from fairwatt_app.replay.out_folder import make_folder
from fairwatt_app.research.pages import WrittenPage
from fairwatt_app.research.studies.storage.case import choose_span, make_case, producers_only
from fairwatt_app.research.studies.storage.report import write_report
from fairwatt_app.research.studies.storage.strategies import run_all


def run_study(
    folder: Path,
    *,
    config: Path | None,
    first: date | None,
    last: date | None,
    capacity_kwh: float | None,
    power_kw: float | None,
    efficiency: float,
    cost_per_mwh: float,
    out: Path,
    seed: int,
    progress: Progress = ignore,
) -> WrittenPage:
    inputs = producers_only(load_folder(folder, config), keep_tariff=config is not None)
    span = choose_span(inputs, first, last)
    case = make_case(
        with_house_forecasts(folder, inputs, span, progress),
        span,
        capacity_kwh=capacity_kwh,
        power_kw=power_kw,
        efficiency=efficiency,
        cost_per_mwh=cost_per_mwh,
        progress=progress,
    )
    make_folder(out)
    return write_report(case, run_all(case), out, seed)

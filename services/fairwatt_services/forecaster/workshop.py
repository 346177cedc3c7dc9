"""Runs the model in a process of its own, so that training can neither slow nor bring down the back office."""

import multiprocessing
import os
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import suppress
from datetime import date
from functools import cache
from pathlib import Path

from fairwatt.errors import DependencyError
from fairwatt_services.forecaster.model.forecaster import DayForecast, Forecaster
from fairwatt_services.forecaster.model.inputs import Inputs

Forecast = Callable[[Inputs, Sequence[date], int], list[DayForecast]]


class Workshop:
    """The process starts with the first forecast, and keeps the trained models."""

    def __init__(self) -> None:
        self._pool: ProcessPoolExecutor | None = None

    def forecast(self, inputs: Inputs, days: Sequence[date], known_by: int) -> list[DayForecast]:
        self._pool = self._pool or ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), _settle_in)
        try:
            return self._pool.submit(_forecast_here, inputs, days, known_by).result()
        except BrokenProcessPool:
            self._pool = None
            raise DependencyError("the process that forecasts has died, perhaps for want of memory") from None

    def close(self) -> None:
        """It does not wait for any training to end."""
        if self._pool:
            for child in multiprocessing.active_children():
                child.kill()
            self._pool.shutdown(cancel_futures=True)


def _settle_in() -> None:
    """It gives way to the services, both for the processor and for memory, and ends with its parent."""

    def follow_parent() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(0)

    os.nice(5)
    with suppress(OSError):
        Path("/proc/self/oom_score_adj").write_text("1000")
    threading.Thread(target=follow_parent, daemon=True).start()


@cache
def _forecaster() -> Forecaster:
    return Forecaster()


def _forecast_here(inputs: Inputs, days: Sequence[date], known_by: int) -> list[DayForecast]:
    return [_forecaster().forecast(inputs, day, known_by=known_by) for day in days]

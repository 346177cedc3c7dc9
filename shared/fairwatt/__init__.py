"""Fairwatt, the back office of a cooperative that sells as one power plant.

`replay`, `compare`, `audit` and `simulate` do what the commands of those names do, and return polars frames. They are
loaded on first use. The subpackages hold what the services share: settings, rules, events, the runtime, the file
readers, reporting and the client.
"""

from typing import TYPE_CHECKING

from fairwatt import errors as errors
from fairwatt._old_names.finder import install as _keep_old_names

__all__ = ["AuditResult", "CompareResult", "ReplayResult", "Simulation", "audit", "compare", "replay", "simulate"]

if TYPE_CHECKING:
    from fairwatt_app.api import AuditResult, CompareResult, ReplayResult, Simulation, audit, compare, replay, simulate
else:

    def __getattr__(name: str) -> object:
        if name not in __all__:
            raise AttributeError(f"module 'fairwatt' has no attribute '{name}'")
        from fairwatt_app import api

        return getattr(api, name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__} - {"TYPE_CHECKING"})


_keep_old_names()

"""`fairwatt.compare`, `fairwatt.audit` and `fairwatt.simulate`."""

import tempfile
from collections.abc import Iterable
from contextlib import ExitStack
from pathlib import Path

from fairwatt_app.api.arguments import (
    Day,
    PathLike,
    as_day,
    as_names,
    as_number,
    as_path,
    as_text,
    as_whole_number,
    input_folder,
)
from fairwatt_app.api.errors import python_errors
from fairwatt_app.callbacks import Progress, ignore
from fairwatt_app.research.audit.run import AuditResult, audit_folder
from fairwatt_app.research.compare.run import CompareResult, compare_folder
from fairwatt_app.research.simulator.folder import write_folder
from fairwatt_app.research.simulator.request import Request
from fairwatt_app.research.simulator.simulation import Simulation


def compare(
    folder: PathLike | Simulation,
    config: PathLike | None = None,
    first: Day | None = None,
    last: Day | None = None,
    out: PathLike | None = None,
    *,
    tariff: str | Iterable[str] | None = None,
    price: float | None = None,
    exact: bool = False,
    progress: Progress | None = None,
) -> CompareResult:
    """Works out each member's pay under every rule, and whether any group would do better by leaving.

    `tariff` names the tariffs to set beside the one in force; by default all. `price` is per MWh, for the other
    fixed-price tariffs. `exact` tries every group of up to 20 members, however slow. The rest is as for `replay`,
    except that a period without a price raises InputError.
    """
    with python_errors(), input_folder(folder) as path:
        return compare_folder(
            path,
            config=as_path("config", config),
            first=as_day("first", first),
            last=as_day("last", last),
            out=as_path("out", out),
            tariffs=as_names("tariff", tariff),
            price_per_mwh=as_number("price", price),
            exact=exact,
            progress=progress or ignore,
        )


def audit(
    folder: PathLike | Simulation,
    config: PathLike | None = None,
    first: Day | None = None,
    last: Day | None = None,
    out: PathLike | None = None,
    *,
    member: str | Iterable[str] | None = None,
    progress: Progress | None = None,
) -> AuditResult:
    """Lets members misreport in turn, and returns what each misreport gains.

    `member` names those who misreport; by default up to 20, from the smallest to the largest. The rest is as for
    `replay`, except that a period without a price raises InputError.
    """
    with python_errors(), input_folder(folder) as path:
        return audit_folder(
            path,
            config=as_path("config", config),
            first=as_day("first", first),
            last=as_day("last", last),
            out=as_path("out", out),
            members=as_names("member", member),
            progress=progress or ignore,
        )


def simulate(
    out: PathLike | None = None,
    *,
    members: int = 12,
    days: int = 45,
    period_minutes: int = Request.period_minutes,
    seed: int = Request.seed,
    start: Day | None = None,
    timezone: str = Request.timezone,
    battery: bool = False,
    bidding: str = Request.bidding,
    late: bool = False,
    sharing: str = Request.sharing,
) -> Simulation:
    """Makes a synthetic cooperative, which `replay`, `compare` and `audit` accept in place of a folder.

    The options are those of `fairwatt simulate`, and the same ones give the same data. With `out`, which must be
    new, empty or simulated before, the files are also written there.
    """
    with python_errors(), ExitStack() as stack:
        request = Request(
            members=as_whole_number("members", members),
            days=as_whole_number("days", days),
            period_minutes=as_whole_number("period_minutes", period_minutes),
            seed=as_whole_number("seed", seed),
            start=as_day("start", start) or Request.start,
            timezone=as_text("timezone", timezone),
            battery=battery,
            bidding=bidding,
            late=late,
            sharing=sharing,
        )
        folder = as_path("out", out) or Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="fairwatt-")))
        write_folder(folder, request)
        return Simulation.read(folder)

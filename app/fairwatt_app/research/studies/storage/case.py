"""The days, tariff and storage that the study runs on."""

from dataclasses import dataclass, replace
from datetime import date, timedelta

import numpy as np
from pydantic import ValidationError

from fairwatt.errors import InputError
from fairwatt.events.members import Device
from fairwatt.files import Folder, Table
from fairwatt.rules.arrays import Floats
from fairwatt.rules.devices import Store
from fairwatt.settings import Settings
from fairwatt.settings.bidding import BiddingSettings
from fairwatt.settings.curtailment import CurtailmentSettings
from fairwatt.settings.loading import describe
from fairwatt_app.callbacks import Progress, ignore
from fairwatt_app.replay.span import Span, find_span
from fairwatt_app.research.replayed.books import Books
from fairwatt_app.research.replayed.settling import settle
from fairwatt_services.storage_scheduler.rates import pays_on_offer

DEFAULT_DAYS = 59


@dataclass(frozen=True)
class Case:
    """What the study runs on. `books` are those of the producers without storage, offering their forecasts."""

    span: Span
    books: Books
    device: Device

    @property
    def settings(self) -> Settings:
        return self.books.settings

    @property
    def store(self) -> Store:
        return Store.of(self.device, self.span.calendar.hours)

    @property
    def forecast_wh(self) -> Floats:
        return np.ravel(self.books.cooperative.forecast_wh).astype(np.float64)

    @property
    def energy_wh(self) -> Floats:
        return np.ravel(self.books.cooperative.energy_wh).astype(np.float64)

    @property
    def prices(self) -> Floats:
        """Rows of day-ahead, up and down prices."""
        prices = self.books.prices
        return np.array([np.ravel(price) for price in (prices.spot, prices.up, prices.down)])


def producers_only(folder: Folder, *, keep_tariff: bool) -> Folder:
    """As in the paper, they offer their forecasts, by default under the penalty tariff."""
    settings = folder.settings
    tariff = settings.tariff if keep_tariff else settings.tariff.model_copy(update={"rule": "penalty"})
    if not pays_on_offer(tariff):
        raise InputError(f"the study needs the penalty or the imbalance tariff, not {tariff.rule}; change --config")
    plain = {"tariff": tariff, "bidding": BiddingSettings(), "curtailment": CurtailmentSettings()}
    settings = settings.model_copy(update=plain)
    return replace(folder, settings=settings, storage=Table.empty("storage", folder.storage.name))


def choose_span(folder: Folder, first: date | None, last: date | None) -> Span:
    """By default the paper's February and March, or else as many days from the folder's end."""
    span = find_span(folder, first, last)
    if first or last:
        return span
    days = span.days
    for year in range(days[0].year, days[-1].year + 1):
        if days[0] <= date(year, 2, 1) and date(year, 3, 31) <= days[-1]:
            return find_span(folder, date(year, 2, 1), date(year, 3, 31))
    return find_span(folder, max(days[0], days[-1] - timedelta(days=DEFAULT_DAYS - 1)), days[-1])


def make_case(
    folder: Folder,
    span: Span,
    *,
    capacity_kwh: float | None,
    power_kw: float | None,
    efficiency: float,
    cost_per_mwh: float,
    progress: Progress = ignore,
) -> Case:
    """By default the store is sized like the paper's, to hold one hour of the producers' capacity."""
    capacity_kwh = float(folder.members.rows["capacity_kw"].sum()) if capacity_kwh is None else capacity_kwh
    power_kw = capacity_kwh if power_kw is None else power_kw
    try:
        device = Device(
            capacity_kwh=capacity_kwh,
            charge_kw=power_kw,
            discharge_kw=power_kw,
            charge_efficiency=efficiency,
            discharge_efficiency=efficiency,
            cost_per_mwh=cost_per_mwh,
        )
    except ValidationError as error:
        raise InputError(f"the options do not describe a store: {describe(error)}") from None
    return Case(span, settle(folder, span, progress=progress), device)

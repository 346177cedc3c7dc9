"""Papakonstantinou and Pinson's probabilistic market, worked through for one hour. The paper has no example."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from fairwatt.errors import InputError
from fairwatt.reporting.charts import Bars, Line, bar_chart, line_chart
from fairwatt.reporting.document import Document, Section, figure, table
from fairwatt.reporting.formats import number
from fairwatt.rules.arrays import Floats, Quantity
from fairwatt.rules.clearing import Clearing, ProbabilisticOffer, clear, payments_micros
from fairwatt.rules.distributions import Beta, Distributions, Samples
from fairwatt.rules.money import MICROS
from fairwatt.rules.tariffs import Position, Prices, imbalance
from fairwatt.settings.pay import TariffSettings
from fairwatt_app.research.pages import WrittenPage, write_page

TITLE = "A market of probabilistic offers (Papakonstantinou and Pinson)"
MWH = 1e6
DRAWS = 100_000
REGULATION_PER_MWH = 30  # Up is this far above the day-ahead price in a short system, and down below it in a long one.


class Producer(NamedTuple):
    """A renewable producer's output is beta distributed: the higher its precision (alpha + beta), the narrower."""

    name: str
    capacity_mwh: float
    price_per_mwh: float
    mean_share: float = 1
    precision: float | None = None

    def distribution(self) -> Distributions:
        capacity_wh = np.array([self.capacity_mwh * MWH])
        if self.precision is None:
            return Samples(self.mean_share * capacity_wh[:, None])
        alpha, beta = self._shape(self.precision)
        return Beta(np.array([alpha]), np.array([beta]), capacity_wh)

    def offer(self) -> ProbabilisticOffer:
        return ProbabilisticOffer(output_wh=self.distribution(), price_per_mwh=self.price_per_mwh)

    def draw_wh(self, random: np.random.Generator) -> Floats:
        shares = np.ones(DRAWS) if self.precision is None else random.beta(*self._shape(self.precision), DRAWS)
        return self.capacity_mwh * MWH * shares

    def _shape(self, precision: float) -> tuple[float, float]:
        return self.mean_share * precision, (1 - self.mean_share) * precision


VAGUE_WIND = Producer("wind, vague", 100, 0, 0.4, 5)
PRODUCERS = (
    Producer("solar", 60, 0, 0.5, 20),
    Producer("wind, sharp", 100, 0, 0.4, 50),
    VAGUE_WIND,
    Producer("nuclear", 100, 10),
    Producer("coal", 80, 40),
    Producer("gas", 100, 60),
    Producer("peaker", 50, 120),
)
REPORTS = {
    "the truth": VAGUE_WIND,
    "too sure": VAGUE_WIND._replace(precision=50),
    "too unsure": VAGUE_WIND._replace(precision=1),
    "a point at its mean": VAGUE_WIND._replace(precision=None),
    "30% too high": VAGUE_WIND._replace(mean_share=0.52),
    "30% too low": VAGUE_WIND._replace(mean_share=0.28),
}


class Hour(NamedTuple):
    """The cleared market, and many draws of what then happens; `output_wh` has a row for each producer."""

    clearing: Clearing
    output_wh: Floats
    prices: Prices


def simulate_hour(*, demand_mwh: float, seed: int) -> Hour:
    if not 0 < demand_mwh < 1e9:
        raise InputError("--demand must be above zero and below 1,000,000,000 MWh")
    clearing = clear([producer.offer() for producer in PRODUCERS], demand_wh=demand_mwh * MWH)
    random = np.random.default_rng(seed)
    output_wh = np.array([producer.draw_wh(random) for producer in PRODUCERS])
    is_long, spot = clearing.shares @ output_wh > clearing.accepted_wh.sum(), clearing.price_per_mwh
    up, down = spot + REGULATION_PER_MWH * ~is_long, spot - REGULATION_PER_MWH * is_long
    return Hour(clearing, output_wh, Prices(spot=spot, up=up, down=down))


def mean_payments(hour: Hour, producer: Producer, reported: Producer) -> tuple[float, float]:
    """The mean day-ahead and real-time payments over the draws. The producer's report does not move the prices."""
    place = PRODUCERS.index(producer)
    share, output_wh = float(hour.clearing.shares[place]), hour.output_wh[place]
    day_ahead, real_time = payments_micros(reported.offer(), share=share, output_wh=output_wh, prices=hour.prices)
    return _mean(day_ahead), _mean(real_time)


def run_study(*, demand_mwh: float, seed: int, out: Path) -> WrittenPage:
    hour = simulate_hour(demand_mwh=demand_mwh, seed=seed)
    unmet_mwh = hour.clearing.unmet_wh / MWH
    unmet = f" All offers together leave {number(unmet_mwh, 1)} MWh unmet." if unmet_mwh > 0 else ""
    setting = [
        f"A demand of {demand_mwh:g} MWh clears at {hour.clearing.price_per_mwh:g} per MWh.{unmet} Regulation costs "
        f"{REGULATION_PER_MWH} per MWh on the side that the system is out. Payments are means over {DRAWS:,} draws. "
        "The paper proves its claims and gives no numbers, so each table names the claim that it shows."
    ]
    totals = {name: sum(mean_payments(hour, VAGUE_WIND, reported)) for name, reported in REPORTS.items()}
    tables = [_merit_order_table(hour), _payments_table(hour), _reports_table(totals)]
    sections = [Section("", setting), *tables, Section("Figures", _figures(demand_mwh, totals))]
    return write_page(Document(TITLE, sections), out / "index.html")


def _merit_order_table(hour: Hour) -> Section:
    rows = []
    for producer, accepted_wh in zip(PRODUCERS, hour.clearing.accepted_wh, strict=True):
        forecast = producer.distribution()
        amounts_wh = (forecast.mean()[0], forecast.spread()[0], accepted_wh)
        rows.append([producer.name, f"{producer.price_per_mwh:g}", *(number(wh / MWH, 1) for wh in amounts_wh)])
    note = "Paper: offers enter at their means. U is half the mean distance between two draws, and 0 without doubt."
    columns = ["Producer", "Asks, per MWh", "Mean, MWh", "U, MWh", "Accepted, MWh"]
    return Section("The merit order", [table(columns, rows), note])


def _payments_table(hour: Hour) -> Section:
    rows = []
    for place, producer in enumerate(PRODUCERS):
        legs = mean_payments(hour, producer, producer)
        energy_wh, offer_wh = hour.clearing.shares[place] * hour.output_wh[place], hour.clearing.accepted_wh[place]
        point = Position(forecast_wh=offer_wh, offer_wh=offer_wh, energy_wh=energy_wh)
        certain, two_price = _mean(hour.prices.spot * energy_wh), _mean(imbalance(TariffSettings(), point, hour.prices))
        rows.append([producer.name, *map(_amount, (*legs, sum(legs), certain - sum(legs), certain - two_price))])
    paid = ["Day-ahead, eq. 7", "Real-time, eq. 8", "Total, eq. 9"]
    columns = ["Producer", *paid, "Lost to doubt", "Lost under eq. 1"]
    note = (
        "Paper: the vaguer producer pays more, and a conventional one pays nothing. Losses are against selling all "
        "output at the day-ahead price; the last column is for an offer of the mean in today's two-price market."
    )
    return Section("Payments", [table(columns, rows), note])


def _reports_table(totals: dict[str, float]) -> Section:
    rows = [[name, _amount(total), _amount(total - totals["the truth"])] for name, total in totals.items()]
    note = "Paper: reporting the true distribution pays best. The day-ahead price and its accepted share are held."
    columns = ["Report", "Total", "Against the truth"]
    return Section(f"What '{VAGUE_WIND.name}' earns by reporting", [table(columns, rows), note])


def _figures(demand_mwh: float, totals: dict[str, float]) -> list[str]:
    ends = np.cumsum([0, *(producer.capacity_mwh * producer.mean_share for producer in PRODUCERS)])
    asks = np.repeat([producer.price_per_mwh for producer in PRODUCERS], 2)
    demand = Line("Demand", [demand_mwh] * 2, [0, asks.max()], dashed=True)
    lines = [Line("Offers, at their means", np.repeat(ends, 2)[1:-1], asks), demand]
    losses = [Bars("Lost", [totals["the truth"] - total for total in totals.values()])]
    merit = line_chart(lines, label="The merit order", x_title="MWh", y_title="Price per MWh")
    reports = bar_chart(list(totals), losses, label="Loss from each report", value_title="Lost", horizontal=True)
    return [
        figure(merit, "The price is where the lines cross.", title="The merit order"),
        figure(reports, "The mean loss in the hour, against reporting the truth.", title="What a misreport costs"),
    ]


def _mean(micros: Quantity) -> float:
    return float(np.mean(micros)) / MICROS


def _amount(value: float) -> str:
    """The study's market has no currency."""
    return number(value, 2)

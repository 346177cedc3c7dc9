"""What a member's program imports: a client for the HTTP API, and one for Kafka.

>>> forecast = Forecast(member="mill", period_start="2024-06-01T14:00+02:00", forecast_kwh=41.5)
>>> forecast.model_dump_json(exclude_defaults=True)
'{"period_start":"2024-06-01T12:00Z","member":"mill","forecast_kwh":41.5}'
"""

from fairwatt.client.answers import (
    Completeness,
    Cooperative,
    Curtailment,
    Dispatch,
    Fates,
    Item,
    MadeOffer,
    Outcome,
    Payment,
    Preview,
    Score,
    Statement,
    SubmissionCounts,
)
from fairwatt.client.http import ApiError, Client
from fairwatt.client.kafka import KafkaSender
from fairwatt.client.money_answers import Adjustment, Hold, Invoice, Payout
from fairwatt.events.inputs import ForecastSent as Forecast
from fairwatt.events.inputs import ForecastsSent as Forecasts
from fairwatt.events.inputs import OfferSent as Offer
from fairwatt.events.inputs import PricesSent as Prices
from fairwatt.events.inputs import ReadingSent as Reading
from fairwatt.events.inputs import ReadingsSent as Readings
from fairwatt.events.meter_registers import RegisterSent as Register
from fairwatt.events.meter_registers import RegistersSent as Registers

__all__ = [
    "Adjustment",
    "ApiError",
    "Client",
    "Completeness",
    "Cooperative",
    "Curtailment",
    "Dispatch",
    "Fates",
    "Forecast",
    "Forecasts",
    "Hold",
    "Invoice",
    "Item",
    "KafkaSender",
    "MadeOffer",
    "Offer",
    "Outcome",
    "Payment",
    "Payout",
    "Preview",
    "Prices",
    "Reading",
    "Readings",
    "Register",
    "Registers",
    "Score",
    "Statement",
    "SubmissionCounts",
]

"""Which handlers make up each service. Every engine is built from this table."""

from fairwatt.events import topics
from fairwatt.runtime.handler import HandlerSpec
from fairwatt_services.bidding.handler import Bidding
from fairwatt_services.forecast_intake.handler import ForecastIntake
from fairwatt_services.membership.ranker import Ranker
from fairwatt_services.membership.register import Register
from fairwatt_services.metering.handler import Metering
from fairwatt_services.scoring.handler import Scoring
from fairwatt_services.settlement.handler import Settlement
from fairwatt_services.storage_scheduler.handler import StorageScheduler

BACK_OFFICE = "back-office"
MEMBERSHIP = "membership"

REGISTER = HandlerSpec("register", topics.MEMBERS, Register, state_version=2)
SERVICES: dict[str, tuple[HandlerSpec, ...]] = {
    MEMBERSHIP: (REGISTER, HandlerSpec("ranker", topics.PAYMENTS, Ranker)),
    "forecast-intake": (HandlerSpec("forecast-intake", topics.FORECASTS, ForecastIntake),),
    "metering": (HandlerSpec("metering", topics.READINGS, Metering, state_version=2),),
    "bidding": (HandlerSpec("bidding", topics.BIDDING, Bidding, state_version=2),),
    "storage-scheduler": (HandlerSpec("storage-scheduler", topics.SCHEDULING, StorageScheduler, state_version=2),),
    "scoring": (HandlerSpec("scoring", topics.SCORING, Scoring, state_version=2),),
    "settlement": (HandlerSpec("settlement", topics.SETTLEMENT, Settlement),),
}

HANDLERS = tuple(spec for specs in SERVICES.values() for spec in specs)

"""The table of topics: what each carries, and which partition an event belongs on."""

from dataclasses import dataclass
from enum import Enum
from functools import cache, lru_cache

from fairwatt.events import (
    access,
    bids,
    clock,
    closed,
    edge,
    feedback,
    inputs,
    members,
    meter_registers,
    money,
    payments,
    rankings,
    scores,
    storage,
)
from fairwatt.events.base import ChunkEvent, Event, PeriodEvent
from fairwatt.rules.periods import format_instant

EventTypes = tuple[type[Event], ...]


class Spread(Enum):
    """How a topic's events are spread over its partitions."""

    PERIOD = "by the murmur2 hash of the period's start"
    CHUNK = "by chunk of members, with the cooperative on the last partition"
    NONE = "one partition"


@dataclass(frozen=True, eq=False)
class Topic:
    name: str
    spread: Spread
    purpose: str
    from_outside: EventTypes = ()
    from_services: EventTypes = ()

    def partition_count(self, partitions: int) -> int:
        """Its number of partitions in a deployment with `partitions`."""
        return 1 if self.spread is Spread.NONE else partitions

    def partitions_of(self, event: Event, partitions: int) -> range:
        """Where an event goes. One that is about no period goes to every partition."""
        if not isinstance(event, PeriodEvent):
            return range(self.partition_count(partitions))
        return _place(self, partitions, event.period_start, event.chunk if isinstance(event, ChunkEvent) else -1)


_ROSTERS = (members.RosterChunkIssued, members.RosterIssued)

MEMBERS = Topic(
    "members",
    Spread.NONE,
    "Decisions about members and settings, for membership",
    from_outside=(
        members.CooperativeFounded,
        members.SettingsChanged,
        members.MembersChanged,
        members.RulesAdopted,
        clock.DayOpened,
        clock.Ticked,
    ),
)
FORECASTS = Topic(
    "forecasts",
    Spread.PERIOD,
    "Whatever must beat the gate, for forecast-intake",
    from_outside=(
        inputs.ForecastsSent,
        inputs.ForecastSent,
        inputs.OfferSent,
        clock.GateClosed,
        clock.Ticked,
    ),
    from_services=_ROSTERS,
)
READINGS = Topic(
    "readings",
    Spread.PERIOD,
    "Whatever can be revised, for metering",
    from_outside=(
        inputs.ReadingsSent,
        inputs.ReadingSent,
        meter_registers.RegistersSent,
        meter_registers.RegisterSent,
        meter_registers.RegistersPassed,
        inputs.PricesSent,
        clock.CurtailmentClosed,
        clock.PricesClosed,
        clock.MeteringClosed,
        clock.CutoffReached,
        clock.Ticked,
    ),
    from_services=_ROSTERS,
)
BIDDING = Topic(
    "bidding",
    Spread.NONE,
    "The inbox of bidding",
    from_services=(
        members.RosterIssued,
        closed.ForecastsTotalled,
        closed.PricesKnown,
        closed.OutputMetered,
        closed.CutoffPassed,
    ),
)
SCHEDULING = Topic(
    "scheduling",
    Spread.NONE,
    "The inbox of storage-scheduler",
    from_services=(
        members.RosterIssued,
        bids.BidsMade,
        closed.CurtailmentFixed,
        closed.OutputMetered,
        closed.CutoffPassed,
    ),
)
SCORING = Topic(
    "scoring",
    Spread.CHUNK,
    "The inbox of scoring",
    from_services=(
        *_ROSTERS,
        closed.DistributionsClosed,
        closed.ForecastsClosed,
        closed.ReadingsClosed,
        closed.CutoffPassed,
        storage.PositionMetered,
    ),
)
SETTLEMENT = Topic(
    "settlement",
    Spread.PERIOD,
    "The inbox of settlement",
    from_services=(*_ROSTERS, scores.MembersScored, scores.CooperativeScored),
)
PAYMENTS = Topic(
    "payments",
    Spread.NONE,
    "Everything that the books are made from, for the back office and membership",
    from_outside=money.MONEY_EVENTS,
    from_services=(
        *_ROSTERS,
        members.DecisionRecorded,
        payments.PaymentsPosted,
        payments.PaymentsDeferred,
        closed.CutoffPassed,
    ),
)
OFFERS = Topic("offers", Spread.NONE, "What to sell, for a trader", from_services=(storage.OffersMade,))
DISPATCH = Topic(
    "dispatch",
    Spread.NONE,
    "Set points for devices, and orders to stop for plants",
    from_services=(storage.DispatchIssued, storage.CurtailmentOrdered),
)
RANKINGS = Topic("rankings", Spread.NONE, "Each day's ranking", from_services=(rankings.MembersRanked,))
REJECTIONS = Topic(
    "rejections",
    Spread.NONE,
    "Inputs that were not applied, and why",
    from_services=(feedback.InputsRejected,),
)
ACTIVITY = Topic(
    "activity",
    Spread.NONE,
    "Receipts, progress and alerts, for the back office",
    from_services=(
        feedback.InputsAccepted,
        feedback.ForecastsCounted,
        feedback.PeriodParked,
        feedback.AlertRaised,
        closed.DistributionsClosed,
        closed.HouseForecastsUnused,
    ),
)
OPERATIONS = Topic(
    "operations",
    Spread.NONE,
    "Tokens, uploads, the time, weather and notices, for the back office",
    from_outside=(*access.ACCESS_EVENTS, clock.Ticked, clock.TimeConfirmed, edge.WeatherFetched, edge.NoticeSent),
)
ARCHIVE = Topic("archive", Spread.NONE, "Pages of old state that have left Redis; they are not events")

TOPICS = {topic.name: topic for topic in list(globals().values()) if isinstance(topic, Topic)}


@cache
def topics_of(event_type: type[Event]) -> tuple[Topic, ...]:
    """Every topic that an event of this type is sent to."""
    return tuple(t for t in TOPICS.values() if event_type in t.from_outside or event_type in t.from_services)


def key_of(event: Event) -> bytes | None:
    return format_instant(event.period_start).encode() if isinstance(event, PeriodEvent) else None


@lru_cache(maxsize=4096)
def _place(topic: Topic, partitions: int, period: int, chunk: int) -> range:
    """What concerns the whole cooperative has chunk -1, which gives the last partition."""
    count = topic.partition_count(partitions)
    partition = 0 if count == 1 else (chunk if topic.spread is Spread.CHUNK else _hash_of(period)) % count
    return range(partition, partition + 1)


@lru_cache(maxsize=4096)
def _hash_of(period: int) -> int:
    """As Kafka's Java client, kafka-python and Faust hash a key; librdkafka does not by default."""
    from kafka.partitioner.default import murmur2

    return int(murmur2(format_instant(period).encode())) & 0x7FFFFFFF

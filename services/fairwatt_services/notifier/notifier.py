"""Sends what is due, and records each message in the log, so that no restart or rebuild sends it again."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import chain, islice
from typing import Literal, Protocol

from fairwatt.errors import DependencyError
from fairwatt.events.edge import NoticeSent
from fairwatt.runtime.edge.calling import Caller, Manners
from fairwatt.runtime.edge.connections import Connections
from fairwatt.runtime.edge.notices import Letter, Problem
from fairwatt.runtime.edge.service import Desk, each_in_turn
from fairwatt.settings import Settings
from fairwatt_services.notifier.alerts import Alerter, Channel, Problems
from fairwatt_services.notifier.mail import DeferredError, UndeliverableError, send_mail

LOOK_SECONDS = 20
HEARTBEAT_SECONDS = 300
LETTERS_PER_TURN = 50


class NoticeDesk(Desk, Protocol):
    def catch_up(self) -> None:
        """Returns once whatever was published can be read."""

    def problems(self) -> Sequence[Problem] | None:
        """None while it is too early to say."""

    def told(self, channel: str) -> dict[str, str]:
        """By its key, the name of each problem whose last notice by this channel was an alert."""

    def unsent_offers(self) -> Iterator[Letter]: ...

    def unsent_statements(self) -> Iterator[Letter]: ...


class Notifier:
    name, longest_pause = "notifier", 60  # The trader is waiting for the offers.

    def __init__(self, desk: NoticeDesk, connections: Connections, manners: Manners) -> None:
        self._desk = desk
        self._connections = connections
        self._alerter = Alerter(connections, manners)
        self._heartbeat = Caller("the heartbeat's address", manners, secret=connections.heartbeat_url)
        self._problems = Problems()
        self._looked_at = 0
        self._beaten_at = 0
        self._unrecorded: list[NoticeSent] = []

    def turn(self) -> str | None:
        """One channel's trouble does not hold up another."""
        settings = self._desk.settings()
        now = self._desk.now()
        connections = self._connections
        notices = settings.notices
        channels = self._alerter.channels(settings)
        uses = {
            "alerts by mail": notices.operators,
            "alerts by webhook": connections.webhook_url,
            "offers": notices.trader,
            "statements": notices.statements,
            "a heartbeat": connections.heartbeat_url,
        }
        if not any(uses.values()):
            return None
        if now >= self._looked_at + LOOK_SECONDS:
            self._record()
            jobs: list[Callable[[], object]] = [partial(self._mail, settings), partial(self._beat, now)]
            if channels and (problems := self._desk.problems()) is not None:
                self._problems.see(problems, now)
                jobs[:0] = [partial(self._alert, channel, settings, now) for channel in channels]
            each_in_turn(jobs)
            self._looked_at = now
        return "it sends " + ", ".join(use for use, is_on in uses.items() if is_on)

    def _alert(self, channel: Channel, settings: Settings, now: int) -> None:
        self._record()
        for change in self._problems.changes(self._desk.told(channel), now):
            refusal = self._alerter.tell(channel, change, settings, now)
            self._record(NoticeSent(at=now, channel=channel, kind=change.kind, subjects=change.names, refusal=refusal))

    def _mail(self, settings: Settings) -> None:
        notices = settings.notices
        if not self._connections.smtp_host and (notices.operators or notices.trader or notices.statements):
            raise DependencyError("no mail can be sent; set FAIRWATT_SMTP_HOST and FAIRWATT_MAIL_FROM")
        self._record()
        offers = self._desk.unsent_offers() if notices.trader else ()
        statements = islice(self._desk.unsent_statements(), LETTERS_PER_TURN) if notices.statements else ()
        jobs = chain(
            (partial(self._post, "offers", letter, settings) for letter in offers),
            (partial(self._post, "statement", letter, settings) for letter in statements),
        )
        each_in_turn(jobs, despite=DeferredError)

    def _post(self, kind: Literal["offers", "statement"], letter: Letter, settings: Settings) -> None:
        try:
            refusal = "; ".join(send_mail(self._connections, letter, cooperative=settings.name)) or None
        except UndeliverableError as error:
            refusal = str(error)
        subjects = {letter.key: letter.subject}
        self._record(NoticeSent(at=self._desk.now(), channel="mail", kind=kind, subjects=subjects, refusal=refusal))

    def _beat(self, now: int) -> None:
        if (url := self._connections.heartbeat_url) and now >= self._beaten_at + HEARTBEAT_SECONDS:
            self._heartbeat.get(url.get_secret_value(), {})
            self._beaten_at = now

    def _record(self, *sent: NoticeSent) -> None:
        """Nothing more is sent until the books know of all that has been."""
        self._unrecorded += sent
        if self._unrecorded:
            self._desk.publish(self._unrecorded)
            self._desk.catch_up()
            self._unrecorded.clear()

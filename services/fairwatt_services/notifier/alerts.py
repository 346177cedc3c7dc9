"""Works out which problems have started or stopped, and tells the operators by one channel."""

import html
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

from fairwatt.reporting.formats import count
from fairwatt.rules.periods import format_instant
from fairwatt.runtime.edge.calling import Caller, Manners
from fairwatt.runtime.edge.connections import Connections
from fairwatt.runtime.edge.notices import Letter, Problem
from fairwatt.settings import Settings
from fairwatt.settings.edge import addresses_in
from fairwatt_services.notifier.mail import send_mail

Channel = Literal["mail", "webhook"]
LISTED = 30
MOST_PER_NOTICE = 2000
LONGEST_CALM_SECONDS = 1800


@dataclass(frozen=True)
class Change:
    """`names` and `details` are by the key of each problem."""

    kind: Literal["alert", "all_clear"]
    names: dict[str, str]
    details: dict[str, str]


class Problems:
    """Lets a problem count only once it has lasted, and until it has stayed away, so that a flicker tells nobody."""

    def __init__(self) -> None:
        self._present: dict[str, tuple[Problem, int]] = {}
        self._calm_at: dict[str, int] = {}

    def see(self, problems: Sequence[Problem], now: int) -> None:
        before = self._present
        self._present = {each.key: (each, before[each.key][1] if each.key in before else now) for each in problems}
        self._calm_at = {key: at for key, at in self._calm_at.items() if at > now}
        self._calm_at |= {each.key: now + min(each.hold_seconds, LONGEST_CALM_SECONDS) for each in problems}

    def changes(self, told: Mapping[str, str], now: int) -> list[Change]:
        """`told` has the name of each problem that a channel has heard of, and not of its end."""
        new = [p for p, since in self._present.values() if p.key not in told and now >= since + p.hold_seconds]
        gone = [key for key in told if key not in self._present and now >= self._calm_at.get(key, 0)]
        new, gone = new[:MOST_PER_NOTICE], gone[:MOST_PER_NOTICE]
        alert = Change("alert", {p.key: p.name for p in new}, {p.key: p.detail for p in new})
        return [change for change in (alert, Change("all_clear", {key: told[key] for key in gone}, {})) if change.names]


class Alerter:
    def __init__(self, connections: Connections, manners: Manners) -> None:
        self._connections = connections
        self._webhook = Caller("the webhook", manners, secret=connections.webhook_url)

    def channels(self, settings: Settings) -> list[Channel]:
        on: dict[Channel, object] = {
            "mail": self._connections.smtp_host and settings.notices.operators,
            "webhook": self._connections.webhook_url,
        }
        return [channel for channel, is_on in on.items() if is_on]

    def tell(self, channel: Channel, change: Change, settings: Settings, now: int) -> str | None:
        """Returns why some operator's address was refused, if one was."""
        letter = _letter(change, settings, now)
        if channel == "mail":
            return "; ".join(send_mail(self._connections, letter, cooperative=settings.name)) or None
        problems = [
            {"key": key, "name": name, "detail": change.details.get(key, "")} for key, name in change.names.items()
        ]
        content = {"kind": change.kind, "cooperative": settings.name, "at": format_instant(now), "problems": problems}
        # Chat services show `text`, and read angle brackets in it as mentions and links.
        text = html.escape(f"{letter.subject}\n{letter.text}", quote=False)
        if url := self._connections.webhook_url:
            self._webhook.post(url.get_secret_value(), {**content, "text": text})
        return None


def _letter(change: Change, settings: Settings, now: int) -> Letter:
    names = list(change.names.values())
    what = names[0] if len(names) == 1 else count(len(names), "problem")
    more = len(names) - LISTED
    if change.kind == "alert":
        subject = f"Alert: {what}"
        opening = "This needs your attention. You will hear again when it is over."
    else:
        subject = f"All clear: {what}"
        opening = "This is no longer a problem."
    lines = [
        f"- {name[0].upper()}{name[1:]}" + (f": {change.details[key]}" if key in change.details else "")
        for key, name in change.names.items()
    ]
    text = "\n".join([opening, "", *lines[:LISTED], *([f"There are {more:,} more."] if more > 0 else []), ""])
    key = f"{change.kind}:{now}:{next(iter(change.names))}"
    return Letter(key, addresses_in(settings.notices.operators), f"[{settings.name}] {subject}", text)

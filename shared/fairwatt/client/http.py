"""The client for the HTTP API."""

import time
from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import date, datetime
from pathlib import Path
from typing import Any, Self
from urllib.parse import quote

import httpx

from fairwatt.client.answers import (
    Completeness,
    CompletenessPage,
    Cooperative,
    Curtailment,
    Dispatch,
    MadeOffer,
    NewToken,
    Outcome,
    Page,
    Payment,
    Preview,
    ReserveSet,
    Row,
    Score,
    Statement,
)
from fairwatt.client.labels import KIND_OF
from fairwatt.client.month_end import MonthEndCalls
from fairwatt.errors import DependencyError, InputError
from fairwatt.events.access import Role
from fairwatt.events.inputs import Input
from fairwatt.rules.periods import format_instant
from fairwatt.settings.choices import SeriesKind

Time = int | str | datetime | None
ATTEMPTS, TIMEOUT_SECONDS = 5, 90
_SET_BY_SERVER = {"type", "version", "source", "receipt", "by"}


class ApiError(InputError):
    """The server refused the whole request."""

    def __init__(self, status: int, detail: str) -> None:
        super().__init__(detail)
        self.status = status


class Client(MonthEndCalls):
    """Sends inputs to a cooperative and reads its results, over HTTP.

    A method raises ApiError if the request is refused, and DependencyError while the server or Kafka is unreachable.
    After a DependencyError, send the same again: a repeat changes nothing. The client waits by itself when it meets the
    rate limit. Times in answers are seconds since 1970.
    """

    def __init__(self, url: str, token: str, *, http: httpx.Client | None = None) -> None:
        """Give `http` for a private certificate authority or a proxy."""
        self._http = http or httpx.Client(timeout=TIMEOUT_SECONDS)
        self._url, self._headers = f"{url.rstrip('/')}/api/v1", {"Authorization": f"Bearer {token.strip()}"}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._http.close()

    def cooperative(self) -> Cooperative:
        return Cooperative.model_validate_json(self.request("GET", "/cooperative").content)

    def send(self, inputs: Input | Sequence[Input], *, wait: float = 5, member: str | None = None) -> Outcome:
        """Sends inputs of one class, and waits up to `wait` seconds to learn what became of them.

        An owner's token sends for one plant at a time, which `member` names.
        """
        listed = [inputs] if isinstance(inputs, Input) else inputs
        if len({type(sent) for sent in listed}) != 1:
            raise InputError("send one or more inputs of one class, such as Forecast")
        body = ",".join(sent.model_dump_json(exclude=_SET_BY_SERVER, exclude_none=True) for sent in listed)
        return self._submit(
            KIND_OF[type(listed[0])], f"[{body}]".encode(), "application/json", wait=wait, member=member
        )

    def upload(self, kind: SeriesKind, path: Path, *, wait: float = 5, **choices: Any) -> Outcome:
        """Sends a file. `choices` say how to read it, as `values="register"` does, or name saved ones as `choices`."""
        return self._submit(kind, path.read_bytes(), "text/csv", wait=wait, name=path.name, **choices)

    def preview(self, kind: SeriesKind, path: Path, **choices: Any) -> Preview:
        """Says how `upload` would read a file, and sends none of it."""
        body = (path.read_bytes(), "text/csv")
        response = self.request("POST", f"/previews/{kind}", body=body, name=path.name, **choices)
        return Preview.model_validate_json(response.content)

    def save_choices(self, name: str, **choices: Any) -> None:
        self.request("PUT", f"/choices/{quote(name, safe='')}", json=choices)

    def outcome(self, submission_id: str, *, wait: float = 0, skip: int = 0) -> Outcome:
        """Says what has become of a submission, and lists up to 1,000 of its items after the first `skip`."""
        response = self.request("GET", f"/submissions/{quote(submission_id, safe='')}", wait=wait, skip=skip)
        return Outcome.model_validate_json(response.content)

    def scores(self, member: str | None = None, *, start: Time = None, end: Time = None) -> list[Score]:
        """Gives a member's scores for the periods from `start` up to `end`.

        Only an operator needs to name the member.
        """
        return list(self._pages("/scores", Page[Score], start, end, member=member))

    def payments(self, member: str | None = None, *, start: Time = None, end: Time = None) -> list[Payment]:
        return list(self._pages("/payments", Page[Payment], start, end, member=member))

    def completeness(
        self,
        member: str | None = None,
        *,
        first_day: date | str | None = None,
        last_day: date | str | None = None,
        only_incomplete: bool = False,
    ) -> list[Completeness]:
        """By day and member, with both days included. An operator who names no member gets all of them."""
        query: dict[str, Any] = {"member": member, "last_day": last_day, "only_incomplete": only_incomplete}
        items: list[Completeness] = []
        while True:
            response = self.request("GET", "/completeness", first_day=first_day, **query)
            page = CompletenessPage.model_validate_json(response.content)
            items += page.items
            if (first_day := page.next_day) is None:
                return items

    def statements(self, member: str | None = None) -> list[Statement]:
        """Gives a member's statements, newest first."""
        return [Statement.model_validate(each) for each in self.request("GET", "/statements", member=member).json()]

    def statement_csv(self, number: int) -> str:
        return self.request("GET", f"/statements/{number}/csv").text

    def offers(self, *, start: Time = None, end: Time = None) -> list[MadeOffer]:
        return list(self._pages("/offers", Page[MadeOffer], start, end))

    def issue_token(
        self, role: Role, *, member: str | None = None, label: str = "", owner: str | None = None
    ) -> NewToken:
        """An owner's token has the role `member`, and is for all of the owner's plants."""
        response = self.request(
            "POST", "/tokens", json={"role": role, "member": member, "label": label} | _given({"owner": owner})
        )
        return NewToken.model_validate_json(response.content)

    def revoke_token(self, token_id: str) -> None:
        self.request("DELETE", f"/tokens/{quote(token_id, safe='')}")

    def dispatch(
        self, member: str | None = None, *, after: int | None = None, follow: bool = True
    ) -> Iterator[Dispatch]:
        """Yields a device's set points as they are issued. It reconnects by itself, and misses none.

        It starts after the id `after`, or else with the period under way. Without `follow` it ends at the latest.
        """
        yield from map(Dispatch.model_validate_json, self._follow("/dispatch", member, after, follow))

    def curtailment(
        self, member: str | None = None, *, after: int | None = None, follow: bool = True
    ) -> Iterator[Curtailment]:
        """Yields a plant's orders to stop, as `dispatch` yields set points."""
        yield from map(Curtailment.model_validate_json, self._follow("/dispatch/curtailment", member, after, follow))

    def set_reserve(self, reserve_kwh: float, member: str | None = None) -> ReserveSet:
        """Sets the charge that plans leave in a device. The answer says from which day."""
        response = self.request("POST", "/reserve", json={"reserve_kwh": reserve_kwh}, member=member)
        return ReserveSet.model_validate_json(response.content)

    def request(
        self, method: str, path: str, *, json: Any = None, body: tuple[bytes, str] | None = None, **query: Any
    ) -> httpx.Response:
        """Calls any route under /api/v1. `body` is the content and its media type."""
        headers = {**self._headers, "Content-Type": body[1]} if body else self._headers
        options = {"params": _given(query), "headers": headers, "json": json, "content": body and body[0]}
        return self._send(self._http.build_request(method, self._url + path, **options))

    def _submit(self, kind: str, content: bytes, content_type: str, **query: Any) -> Outcome:
        response = self.request("POST", f"/{kind}", body=(content, content_type), **query)
        return Outcome.model_validate_json(response.content)

    def _pages(self, path: str, model: type[Page[Row]], start: Time, end: Time, **query: Any) -> Iterator[Row]:
        while True:
            span: dict[str, Any] = {"from": _text(start), "to": _text(end)}
            page = model.model_validate_json(self.request("GET", path, **query, **span).content)
            yield from page.items
            if (start := page.next) is None:
                return

    def _follow(self, path: str, member: str | None, after: int | None, follow: bool) -> Iterator[str]:
        while True:
            with suppress(*([DependencyError] if follow else [])):
                for event_id, data in self._events(path, member=member, after=after, follow=follow):
                    after = event_id
                    if data:
                        yield data
            if not follow:
                return
            time.sleep(1)

    def _events(self, path: str, **query: Any) -> Iterator[tuple[int, str]]:
        """The id and data of each server-sent event that arrives whole."""
        request = self._http.build_request("GET", self._url + path, params=_given(query), headers=self._headers)
        response = self._send(request, stream=True)
        fields: dict[str, str] = {}
        try:
            for line in response.iter_lines():
                name, _, value = line.partition(": ")
                fields[name] = value
                if not line and "id" in fields:
                    yield int(fields.pop("id")), fields.pop("data", "")
        except httpx.TransportError as error:
            raise DependencyError(f"the stream of dispatch broke off: {error}") from error
        finally:
            response.close()

    def _send(self, request: httpx.Request, *, stream: bool = False) -> httpx.Response:
        for _ in range(ATTEMPTS):
            try:
                response = self._http.send(request, stream=stream)
                if response.is_success:
                    return response
                response.read()
            except httpx.TransportError as error:
                raise DependencyError(f"{self._url} does not answer: {error}") from error
            if response.status_code != 429 or (seconds := float(response.headers.get("retry-after", 1))) > 60:
                break
            time.sleep(seconds)
        if response.status_code >= 500 or response.status_code == 429:
            raise DependencyError(_detail(response))
        raise ApiError(response.status_code, _detail(response))


def _given(query: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in query.items() if value is not None}


def _text(time: Time) -> str | None:
    return format_instant(time) if isinstance(time, int) else time.isoformat() if isinstance(time, datetime) else time


def _detail(response: httpx.Response) -> str:
    try:
        return str(response.json()["detail"])
    except (ValueError, KeyError, TypeError):
        return f"{response.status_code} {response.reason_phrase} from {response.url}"

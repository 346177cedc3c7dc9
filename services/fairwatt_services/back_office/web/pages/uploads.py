"""Uploads by operators and members: a file is shown as it was understood, and sent only once that is confirmed."""

from typing import Any, get_args

import polars as pl
from markupsafe import Markup
from starlette.responses import Response

from fairwatt.client.answers import PreviewTotal
from fairwatt.errors import DependencyError, InputError
from fairwatt.files import Table
from fairwatt.reporting.charts import Line, line_chart
from fairwatt.settings.choices import ReadChoices, SeriesKind, check_name
from fairwatt_services.back_office.office.choices import completed, save_choices, saved_choices
from fairwatt_services.back_office.office.outcomes import outcome
from fairwatt_services.back_office.office.previews import preview
from fairwatt_services.back_office.office.submissions import check_may_send, kinds_allowed, submit
from fairwatt_services.back_office.office.uploads import read_upload
from fairwatt_services.back_office.web.drafts import Draft
from fairwatt_services.back_office.web.page_request import Paged, PageRequest
from fairwatt_services.back_office.web.sending import valid
from fairwatt_services.back_office.web.words import url

KINDS: tuple[SeriesKind, ...] = get_args(SeriesKind)
CHARTS_PER_PAGE = 12
GONE = "that file is no longer waiting: it was sent, replaced by another, or left for an hour. Upload it again"


def page(request: PageRequest) -> Response:
    if request.query.text("member"):
        request.member()  # As on every page, a member's address may not name another.
    wanted = request.query.text("draft") or request.form.text("draft")
    if draft := request.drafts.find(request.who.token_id, wanted):
        return request.show("upload_preview", draft=draft, given=draft.choices.given(), **_findings(request, draft))
    request.error = request.error or (GONE if wanted else "")
    return request.show("upload", kinds=_kinds(request), saved=saved_choices(request.office, request.who))


def start(request: PageRequest) -> Response:
    choices = completed(request.office, request.who, ReadChoices(), request.form.text("choices"))
    return _show(request, Draft(_kind(request), request.form.file("file"), choices))


def choose(request: PageRequest) -> Response:
    """Reads the same file again, with the choices on the form."""
    draft = request.drafts.find(request.who.token_id, request.form.text("draft"))
    form = request.form
    if draft is None:
        raise InputError(GONE)
    typed: dict[str, Any] = {name: form.text(name) for name in ReadChoices.model_fields if form.text(name)}
    typed["column"] = [line.strip() for line in form.text("column").splitlines() if line.strip()]
    return _show(request, Draft(draft.kind, draft.file, valid(ReadChoices, **typed)))


def confirm(request: PageRequest) -> Response:
    token_id = request.who.token_id
    name = request.form.text("save_as")
    if name:
        check_name(name)
    if (draft := request.drafts.take(token_id, request.form.text("draft"))) is None:
        raise InputError(GONE)
    try:
        table = _read(request, draft)
        if name:
            save_choices(request.office, request.who, name, draft.choices)
        return _send(request, table, f"The choices are saved as '{name}'." if name else "")
    except (InputError, DependencyError):
        request.drafts.keep(token_id, draft)
        raise


def send_at_once(request: PageRequest) -> Response:
    """The route of earlier releases, which has no preview."""
    choices = valid(ReadChoices, member=request.form.text("file_member") or None)
    return _send(request, _read(request, Draft(_kind(request), request.form.file("file"), choices)))


def forget(request: PageRequest) -> Response:
    name = request.form.text("name")
    save_choices(request.office, request.who, name, None)
    return request.go("/upload", f"The choices '{name}' are forgotten.")


def _kinds(request: PageRequest) -> list[SeriesKind]:
    allowed = kinds_allowed(request.office, request.who)
    return [kind for kind in KINDS if allowed is None or kind in allowed]


def _kind(request: PageRequest) -> SeriesKind:
    typed = request.form.text("kind")
    check_may_send(request.office, request.who, typed)
    if kind := next((kind for kind in _kinds(request) if kind == typed), None):
        return kind
    raise InputError(f"say whether the file holds {', '.join(_kinds(request))}")


def _show(request: PageRequest, draft: Draft) -> Response:
    request.drafts.keep(request.who.token_id, draft)
    return request.go(url("/upload", draft=draft.id))


def _read(request: PageRequest, draft: Draft) -> Table:
    name = draft.file.name[-200:]
    content = draft.file.content
    return read_upload(request.office, request.who, draft.kind, content, name=name, choices=draft.choices)


def _send(request: PageRequest, table: Table, notice: str = "") -> Response:
    submission = submit(request.office, request.who, table)
    outcome(request.office, request.who, submission, wait_seconds=2, limit=0)
    return request.go(url("/submission", id=submission), notice)


def _findings(request: PageRequest, draft: Draft) -> dict[str, Any]:
    try:
        found, values = preview(request.office, request.who, _read(request, draft))
    except InputError as error:
        return {"found": None, "problem": str(error)}
    pages = max(-(-len(found.totals) // CHARTS_PER_PAGE), 1)
    number = min(request.query.whole("page", 1), pages)
    shown = found.totals[(number - 1) * CHARTS_PER_PAGE : number * CHARTS_PER_PAGE]
    charts = [(total, _chart(request, draft, total, values)) for total in shown]
    rejected = Paged([vars(item) for item in found.items], len(found.items), 1)
    return {"found": found, "charts": charts, "page": number, "pages": pages, "rejected": rejected}


def _chart(request: PageRequest, draft: Draft, total: PreviewTotal, values: pl.DataFrame) -> Markup:
    """A period without a value shows as a gap."""
    own = values.filter(pl.col("name") == total.name)
    step = request.calendar.step
    period = pl.col("period_start")
    gaps = own.filter(period.shift(-1) > period + step).select(period + step)
    own = pl.concat([own, gaps], how="diagonal").sort("period_start")
    line = Line(total.name, own["period_start"].to_numpy(), own["value"].to_numpy(), step=True, markers=len(own) == 1)
    unit = f"{request.settings.currency} per MWh" if draft.kind == "prices" else "kWh"
    label = f"The {draft.kind} of {total.name}"
    return line_chart([line], label=label, y_title=unit, timezone=request.settings.timezone, height=150)

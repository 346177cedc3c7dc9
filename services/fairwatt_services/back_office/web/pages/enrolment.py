"""Adds and imports members, and changes their terms and status."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from typing import Any

import polars as pl
from starlette.responses import Response

from fairwatt.errors import InputError
from fairwatt.events.access import RefusedItem
from fairwatt.events.members import MAX_CHANGES, Device, MemberChange, MembersChanged
from fairwatt.events.owners import OWNER_DETAILS
from fairwatt.events.sites import site_in
from fairwatt.files import Kind, ReadOptions, Table, read_table
from fairwatt.files.values.plants import holder_of
from fairwatt.rules.amendments import END_OF_DAYS
from fairwatt.rules.periods import ONE_DAY
from fairwatt.settings.bank import account_problem, bic_problem
from fairwatt_services.back_office.books.plants import plants
from fairwatt_services.back_office.books.queries import Row
from fairwatt_services.back_office.books.register import final_terms, is_registered, last_decision, site_of
from fairwatt_services.back_office.office.outcomes import outcome
from fairwatt_services.back_office.office.reserves import set_reserve
from fairwatt_services.back_office.office.sizes import MAX_ITEMS
from fairwatt_services.back_office.office.submissions import record, refusal
from fairwatt_services.back_office.web.page_request import PageRequest
from fairwatt_services.back_office.web.pages.members import STATUSES
from fairwatt_services.back_office.web.sending import WAIT_SECONDS, send_one, valid
from fairwatt_services.back_office.web.words import long_day, url

_TERMS = ("capacity_kw", "group", "name", "iban", "bic", "meter_id")


def page(request: PageRequest) -> Response:
    return request.show("member_add")


def add(request: PageRequest) -> Response:
    member = request.form.text("member")
    if is_registered(request.ledger, member):
        raise InputError(f"'{member}' is already in the register; change it on its own page")
    typed = _typed_terms(request) | {name: request.form.text(name) for name in ("owner", "account_holder")}
    given = {name: value for name, value in typed.items() if value != ""}
    change = _change(request, member=member, status=request.form.text("status") or None, **given)
    return _decide(request, change, f"Added {member}")


def change_terms(request: PageRequest) -> Response:
    """The form holds every term, so an old one would undo later changes, such as a new bank account."""
    member = request.member()
    now = final_terms(request.ledger, member)
    typed = _typed_terms(request)
    require_unchanged(request, member)
    changed = {name: value for name, value in typed.items() if value != ("" if now[name] is None else now[name])}
    if request.form.text("device") == "none":
        changed["device"] = "none"
    if (answer := request.form.text("can_curtail")) and (answer == "yes") != now["can_curtail"]:
        changed["can_curtail"] = answer == "yes"
    if not changed:
        raise InputError("nothing was changed")
    if "iban" in changed and typed["bic"]:
        changed["bic"] = typed["bic"]
    return _decide(request, _change(request, member=member, **changed), f"Changed the terms of {member}")


def change_reserve(request: PageRequest) -> Response:
    member = request.member()
    reserve_kwh = request.form.number("reserve_kwh") or 0
    day = set_reserve(request.office, request.who, member, reserve_kwh)
    return request.go(url("/member/terms", member=member), f"The reserve is {reserve_kwh:,g} kWh from {long_day(day)}.")


def require_unchanged(request: PageRequest, member: str) -> None:
    if request.form.text("based_on") != str(last_decision(request.ledger, member)):
        raise InputError("someone changed this member meanwhile; open the page afresh and make your change again")


def change_status(request: PageRequest) -> Response:
    member = request.member()
    status = request.form.text("status")
    if status in ("expelled", "probation") and not request.form.text("reason"):
        raise InputError("give the reason, which the member will see")
    change = _change(request, member=member, status=status)
    return _decide(request, change, f"Set {member} to '{STATUSES[status].lower()}'")


def import_file(request: PageRequest) -> Response:
    upload = request.form.file("file")
    is_storage = request.form.text("kind") == "storage"
    kind: Kind = "storage" if is_storage else "members"
    options = ReadOptions(max_rows=MAX_ITEMS)
    table = read_table(kind, upload.content, name=upload.name, settings=request.settings, options=options)
    by_day, refused = _sort_rows(request, table)
    events = [
        MembersChanged(changes=[c for _, c in some], lines=[line for line, _ in some], from_day=day, reason="Imported")
        for day, listed in sorted(by_day.items(), key=lambda item: item[0] or date.min)
        for some in (listed[start : start + MAX_CHANGES] for start in range(0, len(listed), MAX_CHANGES))
    ]
    submission = record(request.office, request.who, events, name=upload.name, refused=refused, kind="members").id
    outcome(request.office, request.who, submission, wait_seconds=WAIT_SECONDS, limit=0)
    return request.go(url("/submission", id=submission), " ".join(table.warnings))


def _sort_rows(
    request: PageRequest, table: Table
) -> tuple[dict[date | None, list[tuple[int, MemberChange]]], list[RefusedItem]]:
    """A file without groups leaves the members' groups as they are."""
    by_day = defaultdict(list)
    refused = []
    has_groups = table.kind == "members" and (table.rows["group"] != "all").any()
    for row in table.rows.iter_rows(named=True):
        try:
            for day, change in list(_changes_of(request, row if has_groups else row | {"group": None}, table.kind)):
                by_day[day if day and day > request.first_open_day else None].append((row["line"], change))
        except InputError as error:
            refused.append(refusal(line=row["line"], member=row["member"], period_start=None, reason=str(error)))
    return by_day, refused


def _changes_of(request: PageRequest, row: Row, kind: str) -> Iterator[tuple[date | None, MemberChange]]:
    if kind == "storage":
        terms = {name: row[name] for name in Device.model_fields if name in row}
        device = valid(Device, **terms | {"reserve_kwh": row["reserve_kwh"] or _reserve_kwh(request, row["member"])})
        yield None, _change(request, member=row["member"], device=device)
        return
    if row["joined"] and row["joined"] >= END_OF_DAYS:
        raise InputError(f"joined must be before {END_OF_DAYS.year}")
    terms = {name: row[name] for name in (*_TERMS, *OWNER_DETAILS, "can_curtail")}
    if site := site_in(row):  # As with any other term, a blank cell leaves the detail as it is.
        site = site_of(request.ledger, row["member"]).model_dump() | site
    yield row["joined"], _change(request, member=row["member"], site=site, **terms)
    if row["left"] and row["left"] < END_OF_DAYS:
        yield row["left"] + ONE_DAY, MemberChange(member=row["member"], status="left")


def _reserve_kwh(request: PageRequest, member: str) -> float:
    """A file that gives no reserve leaves the owner's as it is."""
    device = is_registered(request.ledger, member) and final_terms(request.ledger, member)["device"]
    return Device.model_validate_json(device).reserve_kwh if device else 0


def _typed_terms(request: PageRequest) -> dict[str, Any]:
    if (capacity_kw := request.form.number("capacity_kw")) is None:
        raise InputError("give the capacity in kW, or 0 for storage alone")
    return {name: request.form.text(name) for name in _TERMS} | {"capacity_kw": capacity_kw}


def _change(request: PageRequest, **fields: Any) -> MemberChange:
    iban, bic = fields.get("iban"), fields.get("bic")
    if problem := (iban and account_problem(iban, request.settings.currency)) or (bic and bic_problem(bic)):
        raise InputError(problem)
    return valid(MemberChange, **fields)


def _refuse_taken_meter(request: PageRequest, change: MemberChange, day: date) -> None:
    """A meter passes to another member only once the first has left, or its rows would belong to both."""
    if change.meter_id:
        others = plants(request.ledger).filter(pl.col("member") != change.member)
        if holder := holder_of(others, change.meter_id, day):
            raise InputError(f"that metering point belongs to '{holder}', who is still a member on {long_day(day)}")


def _decide(request: PageRequest, change: MemberChange, done: str) -> Response:
    day = request.form.day("from_day")
    _refuse_taken_meter(request, change, day or request.first_open_day)
    decision = valid(MembersChanged, changes=[change], from_day=day, reason=request.form.text("reason"))
    is_dated = change.status or change.group or change.device or {change.capacity_kw, change.can_curtail} != {None}
    notice = f"{done}, from {long_day(day or request.first_open_day)}." if is_dated else f"{done}."
    return send_one(request, decision, name=done, then=url("/member/terms", member=change.member), notice=notice)

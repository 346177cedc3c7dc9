"""Adds and imports members, and changes their terms and status."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from typing import Any

from starlette.responses import Response

from fairwatt.errors import InputError
from fairwatt.events.access import RefusedItem
from fairwatt.events.members import MAX_CHANGES, Device, MemberChange, MembersChanged
from fairwatt.files import Table, read_table
from fairwatt.rules.amendments import END_OF_DAYS
from fairwatt.rules.periods import ONE_DAY
from fairwatt.settings.bank import account_problem, bic_problem
from fairwatt_services.back_office.ledger.queries import Row
from fairwatt_services.back_office.ledger.register import final_terms, is_registered, last_decision
from fairwatt_services.back_office.office.outcomes import outcome
from fairwatt_services.back_office.office.submissions import record, refusal
from fairwatt_services.back_office.web.pages.members import STATUSES
from fairwatt_services.back_office.web.sending import WAIT_SECONDS, send_one, valid
from fairwatt_services.back_office.web.visit import Visit
from fairwatt_services.back_office.web.words import long_day, url

_TERMS = ("capacity_kw", "group", "name", "iban", "bic")


def page(visit: Visit) -> Response:
    return visit.show("member_add")


def add(visit: Visit) -> Response:
    member = visit.form.text("member")
    if is_registered(visit.ledger, member):
        raise InputError(f"'{member}' is already in the register; change it on its own page")
    given = {name: value for name, value in _typed_terms(visit).items() if value != ""}
    change = _change(visit, member=member, status=visit.form.text("status") or None, **given)
    return _decide(visit, change, f"Added {member}")


def change_terms(visit: Visit) -> Response:
    """The form holds every term, so an old one would undo later changes, such as a new bank account."""
    member = visit.member()
    now, typed = final_terms(visit.ledger, member), _typed_terms(visit)
    if visit.form.text("based_on") != str(last_decision(visit.ledger, member)):
        raise InputError("someone changed this member meanwhile; open the page afresh and make your change again")
    changed = {name: value for name, value in typed.items() if value != ("" if now[name] is None else now[name])}
    if visit.form.text("device") == "none":
        changed["device"] = "none"
    if not changed:
        raise InputError("nothing was changed")
    if "iban" in changed and typed["bic"]:
        changed["bic"] = typed["bic"]
    return _decide(visit, _change(visit, member=member, **changed), f"Changed the terms of {member}")


def change_status(visit: Visit) -> Response:
    member, status = visit.member(), visit.form.text("status")
    if status in ("expelled", "probation") and not visit.form.text("reason"):
        raise InputError("give the reason, which the member will see")
    change = _change(visit, member=member, status=status)
    return _decide(visit, change, f"Set {member} to '{STATUSES[status].lower()}'")


def import_file(visit: Visit) -> Response:
    upload, is_storage = visit.form.file("file"), visit.form.text("kind") == "storage"
    table = read_table(
        "storage" if is_storage else "members", upload.content, name=upload.name, settings=visit.settings
    )
    by_day, refused = _sort_rows(visit, table)
    events = [
        MembersChanged(changes=[c for _, c in some], lines=[line for line, _ in some], from_day=day, reason="Imported")
        for day, listed in sorted(by_day.items(), key=lambda item: item[0] or date.min)
        for some in (listed[start : start + MAX_CHANGES] for start in range(0, len(listed), MAX_CHANGES))
    ]
    submission = record(visit.office, visit.who, events, name=upload.name, refused=refused, kind="members").id
    outcome(visit.office, visit.who, submission, wait_seconds=WAIT_SECONDS, limit=0)
    return visit.go(url("/submission", id=submission), " ".join(table.warnings))


def _sort_rows(
    visit: Visit, table: Table
) -> tuple[dict[date | None, list[tuple[int, MemberChange]]], list[RefusedItem]]:
    """A file without groups leaves the members' groups as they are."""
    by_day, refused = defaultdict(list), []
    has_groups = table.kind == "members" and (table.rows["group"] != "all").any()
    for row in table.rows.iter_rows(named=True):
        try:
            for day, change in list(_changes_of(visit, row if has_groups else row | {"group": None}, table.kind)):
                by_day[day if day and day > visit.first_open_day else None].append((row["line"], change))
        except InputError as error:
            refused.append(refusal(line=row["line"], member=row["member"], period_start=None, reason=str(error)))
    return by_day, refused


def _changes_of(visit: Visit, row: Row, kind: str) -> Iterator[tuple[date | None, MemberChange]]:
    if kind == "storage":
        device = valid(Device, **{name: row[name] for name in Device.model_fields if name in row})
        yield None, _change(visit, member=row["member"], device=device)
        return
    if row["joined"] and row["joined"] >= END_OF_DAYS:
        raise InputError(f"joined must be before {END_OF_DAYS.year}")
    yield row["joined"], _change(visit, member=row["member"], **{name: row[name] for name in _TERMS})
    if row["left"] and row["left"] < END_OF_DAYS:
        yield row["left"] + ONE_DAY, MemberChange(member=row["member"], status="left")


def _typed_terms(visit: Visit) -> dict[str, Any]:
    if (capacity_kw := visit.form.number("capacity_kw")) is None:
        raise InputError("give the capacity in kW, or 0 for storage alone")
    return {name: visit.form.text(name) for name in _TERMS} | {"capacity_kw": capacity_kw}


def _change(visit: Visit, **fields: Any) -> MemberChange:
    iban, bic = fields.get("iban"), fields.get("bic")
    if problem := (iban and account_problem(iban, visit.settings.currency)) or (bic and bic_problem(bic)):
        raise InputError(problem)
    return valid(MemberChange, **fields)


def _decide(visit: Visit, change: MemberChange, done: str) -> Response:
    day = visit.form.day("from_day")
    decision = valid(MembersChanged, changes=[change], from_day=day, reason=visit.form.text("reason"))
    is_dated = change.status or change.group or change.device or change.capacity_kw is not None
    notice = f"{done}, from {long_day(day or visit.first_open_day)}." if is_dated else f"{done}."
    return send_one(visit, decision, name=done, then=url("/member/terms", member=change.member), notice=notice)

"""Rejections, and the log of who changed what."""

from typing import Any

from starlette.responses import Response

from fairwatt.rules.amendments import changed_values, waiting_keys
from fairwatt.settings import Settings
from fairwatt_services.back_office.books.queries import Row
from fairwatt_services.back_office.web.page_request import PageRequest, matches

_REJECTIONS = f"""
FROM rejections WHERE {matches("member", "source", "reason", "kind")} ORDER BY log_offset DESC, line, member
"""
_OF_MEMBER = "FROM rejections WHERE member = $member ORDER BY log_offset DESC, line"

# What a member or a meter sends is routine, and is shown only on request.
_LOG = f"""
FROM (
    SELECT "at", log_offset, "by", 'members' AS area, member, reason, NULL AS submission,
        if(concat(status, capacity_kw, "group", device) <> '', decisions.from_day, NULL) AS from_day,
        concat_ws(', ', status, printf('%.12g kW', capacity_kw), 'group ' || "group", 'name ' || nullif(name, ''),
            CASE WHEN iban = '' THEN 'account removed' ELSE 'account ending ' || right(iban, 4) END,
            'owner ' || if(owner = '', 'removed', owner),
            'account holder ' || if(account_holder = '', 'removed', account_holder),
            if(coalesce(legal_name, email, street, postcode, city, country) NOTNULL, 'name or address set', NULL),
            'VAT ' || nullif(vat_treatment, ''), if(coalesce(vat_number, tax_number) NOTNULL, 'tax number set', NULL),
            'BIC ' || nullif(bic, ''), CASE WHEN device = '"none"' THEN 'storage removed'
            WHEN device NOTNULL THEN 'storage set' END,
            'metering point ' || if(meter_id = '', 'removed', meter_id)) AS what
    FROM member_changes JOIN decisions USING (log_offset)
    UNION ALL BY NAME
    SELECT "at", log_offset, "by", 'settings' AS area, reason, from_day, 'Settings' AS what
    FROM decisions WHERE settings NOTNULL
    UNION ALL BY NAME
    SELECT "at", log_offset, "by", 'rules' AS area, reason, from_day, 'Rules version ' || rules_version AS what
    FROM decisions WHERE rules_version NOTNULL AND settings ISNULL
    UNION ALL BY NAME
    SELECT "at", log_offset, "by", 'money' AS area, action AS what, 'Refused: ' || refusal AS reason FROM money_actions
    UNION ALL BY NAME
    SELECT "at", log_offset, "by", 'tokens' AS area, member,
        printf('Issued %s token %s (%s)', role, label, token_id) AS what
    FROM tokens
    UNION ALL BY NAME
    SELECT "at", log_offset, "by", 'tokens' AS area, 'Revoked token ' || token_id AS what FROM revocations
    UNION ALL BY NAME
    SELECT "at", log_offset, "by", submission_id AS submission, printf('Sent %s: %s', kind, name) AS what,
        if(token_id IN (SELECT token_id FROM tokens WHERE role <> 'operator'), 'feeds', 'data') AS area
    FROM submissions WHERE kind NOT IN ('members', 'settings')
) WHERE (area = $area OR ($area = '' AND area <> 'feeds')) AND {matches('"by"', "member", "what", "reason")}
ORDER BY "at" DESC NULLS LAST, log_offset DESC, member
"""
AREAS = {
    "members": "Members",
    "settings": "Settings",
    "rules": "Rules",
    "money": "Money",
    "tokens": "Tokens",
    "data": "Data from operators",
    "feeds": "Data from members and meters",
}


def rejections(request: PageRequest) -> Response:
    return request.show("rejections", rejections=request.paged(_REJECTIONS, q=request.query.text("q")))


def rejections_of_member(request: PageRequest) -> Response:
    member = request.member()
    return request.show("member_rejections", member=member, rejections=request.paged(_OF_MEMBER, member=member))


def log(request: PageRequest) -> Response:
    entries = request.paged(_LOG, q=request.query.text("q"), area=request.query.text("area"))
    changes = {change["log_offset"]: change for change in settings_changes(request)}
    for entry in (entry for entry in entries.rows if entry["area"] == "settings"):
        entry |= {name: changes[entry["log_offset"]][name] for name in ("what", "from_day")}
    return request.show("log", entries=entries, areas=AREAS)


def settings_changes(request: PageRequest) -> list[Row]:
    """Each with what it changed, the newest first. One that applied at once has no `from_day`."""
    changes = request.rows("FROM decisions WHERE settings NOTNULL ORDER BY log_offset")
    before: dict[str, Any] = {}
    for change in changes:
        now = Settings.model_validate_json(change["settings"]).all_values()
        changed = changed_values(before, now)
        listed = [f"{key}: {_text(old)} → {_text(new)}" for key, (old, new) in changed.items()]
        if changed and not waiting_keys(changed):
            change["from_day"] = None
        change["what"] = ("; ".join(listed) or "No change") if before else "Founded the cooperative"
        before = now
    return changes[::-1]


def _text(value: object) -> str:
    return "not set" if value is None else str(value)

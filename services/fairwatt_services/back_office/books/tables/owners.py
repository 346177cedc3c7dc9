"""Who is paid for each member, and their details. All of it counts as soon as it is recorded.

A payee is an owner, or a member that has none. A detail belongs to whoever was the plant's payee when it was recorded,
so a plant that changes hands never takes the seller's account along. What was recorded before a plant had any owner
also serves its first owner, until that owner's own is given.
"""

from fairwatt.events.owners import OWNER_DETAILS

_DETAILS = ("iban", "bic", *(name for name in OWNER_DETAILS if name != "owner"))
_LATEST = ", ".join(f"nullif(arg_max({name}, rank), '') AS {name}" for name in _DETAILS)

VIEWS = f"""
-- The first letter keeps an owner apart from a member that happens to have the same id.
CREATE OR REPLACE MACRO payee_of(its_owner, its_member) AS coalesce('o' || its_owner, 'm' || its_member);

CREATE OR REPLACE MACRO changes_before(before_offset) AS TABLE
SELECT *, log_offset * 1024 + place AS turn FROM member_changes WHERE log_offset < before_offset;

CREATE OR REPLACE MACRO plants(before_offset) AS TABLE
SELECT *, payee_of(owner, member) AS payee FROM (
    SELECT member, nullif(arg_max(name, turn), '') AS name, nullif(arg_max(owner, turn), '') AS owner,
        nullif(arg_max(meter_id, turn), '') AS meter_id, arg_max(site, turn) AS site
    FROM changes_before(before_offset) GROUP BY member
);

CREATE OR REPLACE MACRO payees(before_offset) AS TABLE
WITH handovers AS (
    SELECT member, nullif(owner, '') AS holder, turn AS since,
        lead(turn, 1, 1::BIGINT << 62) OVER (PARTITION BY member ORDER BY turn) AS until
    FROM changes_before(before_offset) WHERE owner NOTNULL
),
firsts AS (
    SELECT member, arg_min(holder, since) AS holder, min(since) AS since FROM handovers WHERE holder NOTNULL GROUP BY 1
),
given AS (
    SELECT payee_of(holder, c.member) AS payee, turn AS rank, c.* FROM changes_before(before_offset) c
    LEFT JOIN handovers t ON c.member = t.member AND turn >= since AND turn < until
    UNION ALL
    SELECT payee_of(holder, c.member), turn - (1::BIGINT << 62), c.* FROM changes_before(before_offset) c
    JOIN firsts f ON c.member = f.member AND turn < since
)
SELECT payee, {_LATEST}, coalesce(arg_max(account_kind, rank), 'none') AS account_kind FROM given GROUP BY payee;

CREATE OR REPLACE MACRO accounts(before_offset) AS TABLE
FROM plants(before_offset) JOIN payees(before_offset) USING (payee);

-- The sort code and the account number as 14 digits, or '' for an account that is not British.
CREATE OR REPLACE MACRO uk_digits(account) AS
regexp_extract(regexp_replace(account, '[^A-Z0-9]', '', 'g'), '^(GB[0-9]{{2}}[A-Z]{{4}})?([0-9]{{14}})$', 2);
"""

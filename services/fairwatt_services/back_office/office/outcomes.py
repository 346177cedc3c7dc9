"""What became of each item of a submission."""

from fairwatt.client.answers import Item, Outcome
from fairwatt_services.back_office.office.access import Principal
from fairwatt_services.back_office.office.office import Office

_COUNTS = """
SELECT (SELECT coalesce(sum(len(lines)), 0) FROM receipts WHERE source = $1),
       (SELECT count(*) FROM rejections WHERE source = $1)
"""
_ITEMS = """
WITH accepted AS (SELECT unnest(lines) AS line, period_start FROM receipts WHERE source = $1),
rejected AS (SELECT line, period_start, member, reason FROM rejections WHERE source = $1),
pending AS (
    SELECT unnest(lines) AS line, period_start FROM sent_items WHERE source = $1
    EXCEPT ALL (FROM accepted UNION ALL SELECT line, period_start FROM rejected)
)
FROM (
    SELECT *, 'rejected' AS status FROM rejected
    UNION ALL SELECT *, NULL, NULL, 'pending' FROM pending
    UNION ALL SELECT *, NULL, NULL, 'accepted' FROM accepted
) ORDER BY status DESC, line, period_start, member LIMIT $2 OFFSET $3
"""
_ITEM_FIELDS = ("line", "period_start", "member", "reason", "status")


def outcome(
    office: Office, reader: Principal, submission_id: str, *, wait_seconds: float = 0, limit: int = 1000, skip: int = 0
) -> Outcome | None:
    """Waits up to `wait_seconds` for nothing to be pending. `limit` and `skip` choose among the items.

    None if there is no such submission, or it is not the reader's to see.
    """
    found = _find(office, reader, submission_id)
    if found is None:
        return None
    source, kind, name, by, at, items, warnings = found
    office.wait_until(lambda: is_answered(office, submission_id), wait_seconds)
    with office.ledger.cursor() as cursor:
        cursor.begin()
        accepted, rejected = cursor.execute(_COUNTS, [source]).fetchall()[0]
        rows = cursor.execute(_ITEMS, [source, limit, skip]).fetchall()
    counts = {"accepted": accepted, "rejected": rejected, "pending": max(items - accepted - rejected, 0)}
    listed = [Item.model_construct(**dict(zip(_ITEM_FIELDS, row, strict=True))) for row in rows]
    return Outcome(
        id=submission_id, kind=kind, name=name, by=by, received_at=at, warnings=warnings, items=listed, **counts
    )


def is_answered(office: Office, submission_id: str) -> bool:
    """Whether the ledger has the submission, and an answer to each of its items."""
    found = office.query("SELECT source, items FROM submissions WHERE submission_id = ?", submission_id)
    return any(sum(office.query(_COUNTS, source)[0]) >= items for source, items in found)


def _find(
    office: Office, reader: Principal, submission_id: str
) -> tuple[str, str, str, str, int, int, list[str]] | None:
    sql = """
        SELECT source, kind, name, "by", "at", items, warnings FROM submissions
        WHERE submission_id = ? AND (? OR token_id = ? OR member = ?)
    """
    parameters = (submission_id, reader.is_operator, reader.token_id, reader.member)
    rows = office.query(sql, *parameters)
    if not rows and not office.wait_until(lambda: office.query(sql, *parameters), 0.3):
        office.catch_up()
    rows = rows or office.query(sql, *parameters)
    return rows[0] if rows else None

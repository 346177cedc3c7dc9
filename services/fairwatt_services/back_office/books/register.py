"""One member's entry in the register."""

from duckdb import DuckDBPyConnection as Connection

from fairwatt.events.sites import Site
from fairwatt_services.back_office.books.queries import Row, rows, value


def last_decision(ledger: Connection, member: str) -> int | None:
    """The offset of the latest decision about a member or its owner's other plants; None if it is not registered."""
    query = """SELECT max(log_offset) FROM member_changes WHERE member = $member OR member IN (
        SELECT member FROM member_changes WHERE owner = (
            SELECT nullif(arg_max(owner, (log_offset, place)), '') FROM member_changes WHERE member = $member
        ))"""
    offset: int | None = value(ledger, query, member=member)
    return offset


def is_registered(ledger: Connection, member: str) -> bool:
    return bool(value(ledger, "SELECT count(*) FROM member_changes WHERE member = $member", member=member))


def final_terms(ledger: Connection, member: str) -> Row:
    """As they will be once every recorded decision has taken effect. The member must be in the register."""
    return rows(ledger, "FROM register(DATE '2199-12-31') WHERE member = $member", member=member)[0]


def site_of(ledger: Connection, member: str) -> Site:
    query = "SELECT arg_max(site, (log_offset, place)) FROM member_changes WHERE member = $member"
    return Site.model_validate_json(value(ledger, query, member=member) or "{}")

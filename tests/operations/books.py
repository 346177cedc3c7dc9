"""Compares two ledgers, revision by revision."""

QUERIES = {
    "postings": "SELECT * EXCLUDE (log_offset) FROM postings",
    # An export moves each revision to a whole minute of its own, so only whether it is dated can be the same.
    "revisions": "SELECT * EXCLUDE (log_offset) REPLACE (made_at > 0 AS made_at) FROM revisions",
    "deliveries": "FROM deliveries",
}


def books_of(ledger, *, before):
    with ledger.cursor() as cursor:
        return {
            name: cursor.execute(f"{query} WHERE period_start < ? ORDER BY ALL", [before]).fetchall()
            for name, query in QUERIES.items()
        }

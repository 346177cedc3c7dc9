"""Compares two ledgers, revision by revision."""

QUERIES = {
    "postings": "SELECT * EXCLUDE (log_offset) FROM postings",
    "revisions": "SELECT * EXCLUDE (log_offset) FROM revisions",
    "deliveries": "FROM deliveries",
}


def books_of(ledger, *, before):
    with ledger.cursor() as cursor:
        return {
            name: cursor.execute(f"{query} WHERE period_start < ? ORDER BY ALL", [before]).fetchall()
            for name, query in QUERIES.items()
        }

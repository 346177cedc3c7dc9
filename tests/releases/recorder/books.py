"""What a ledger says was paid, in whole numbers that every release must arrive at."""

from fairwatt_services.back_office.ledger.ledger import Ledger

COLUMNS = {
    "postings": "period_start, revision, member, forecast_wh, energy_wh, flags, "
    "energy_micros, balancing_micros, accuracy_micros, storage_micros",
    "revisions": "period_start, revision, settings_id, offer_wh, energy_wh, "
    "day_ahead_micros, real_time_micros, retained_micros",
    "deliveries": "period_start, revision, member, planned_wh, delivered_wh, stored_wh",
}
Books = dict[str, list[dict]]


def books_of(ledger: Ledger, *, before: int, columns: dict[str, str] = COLUMNS) -> Books:
    """Each table's rows for the periods before a time."""
    books = {}
    with ledger.cursor() as cursor:
        for table, names in columns.items():
            rows = cursor.execute(f"SELECT {names} FROM {table} WHERE period_start < ? ORDER BY ALL", [before])
            books[table] = [dict(zip(names.split(", "), row, strict=True)) for row in rows.fetchall()]
    return books

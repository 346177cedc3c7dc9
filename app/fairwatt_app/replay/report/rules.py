"""The settings under which the replay ran."""

import json

from fairwatt.reporting.document import Section, table
from fairwatt.settings.cooperative import APPLY_AT_ONCE
from fairwatt_app.replay.report.books import Books


def section(books: Books) -> Section:
    # What has no part in pay includes a bank account, and a report gets passed around.
    settings = books.settings.model_dump(mode="json", exclude=set(APPLY_AT_ONCE), exclude_none=True)
    settings["gate"] = settings["gate"] or {"day_ahead_at": f"{books.calendar.gate_at:%H:%M}"}
    general = {name: value for name, value in settings.items() if not isinstance(value, dict)}
    sections = {"general": general} | {name: values for name, values in settings.items() if name not in general}
    rows = [
        (name, ", ".join(f"{key}\xa0=\xa0{json.dumps(value)}" for key, value in values.items()))
        for name, values in sections.items()
    ]
    named = f"Payments name these settings as {books.settings.fingerprint()}. Defaults are included."
    return Section("Settings used", [named, table(["Section", "Settings"], rows)])

"""What earlier releases defined, for `fairwatt._old_names`. Nothing else uses it."""

from duckdb import DuckDBPyConnection as Connection

from fairwatt.settings import Settings
from fairwatt_services.back_office.books import money
from fairwatt_services.back_office.office.access import Principal
from fairwatt_services.back_office.office.books import sections_for
from fairwatt_services.back_office.web.settings_form import changeable

HINTS = {setting.key: setting.help for setting in changeable(Settings())}


def statement_for(reader: Principal, ledger: Connection, number: int) -> money.Statement | None:
    return next((section.statement for section in sections_for(reader, ledger, number)), None)

"""What the API and the pages both do: check a token, send inputs, act on the books, and learn what came of it."""

from fairwatt_services.back_office.office.office import Office, ServiceHealth

__all__ = ["Office", "ServiceHealth"]

"""Tables."""

from fairwatt_services.back_office.ledger.projection import Projection

SCHEMA = "SELECT 1"
PROJECTIONS: tuple[Projection, ...] = ()

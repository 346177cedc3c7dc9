"""Moves a live cooperative to the newest rules. The ledger and the handlers' state migrate when they are opened."""

from fairwatt.events.members import RulesAdopted
from fairwatt.rules.gates import last_fixed_day
from fairwatt.rules.periods import ONE_DAY, Calendar
from fairwatt.runtime.delivery.log import Log, route
from fairwatt.settings import versions
from fairwatt_services.clock.recall import founding

BY = "upgrade"


def adopt_newest_rules(log: Log, *, now: int) -> None:
    """The membership worker calls it at every start, so the register that reads the event knows the version.

    The day is named outright, or the new rules would also apply to the days that a stopped cooperative has missed.
    """
    founded = founding(log)
    if founded and founded.rules_version < versions.NEWEST_RULES:
        day = last_fixed_day(Calendar.of(founded.settings), now) + ONE_DAY
        log.send(route([RulesAdopted(rules_version=versions.NEWEST_RULES, from_day=day, by=BY)], log.partitions))

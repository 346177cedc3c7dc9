"""A synthetic cooperative, as arrays for any day or as a replay folder.

>>> from datetime import date
>>> from fairwatt.rules.periods import Calendar
>>> cooperative = Cooperative(members=12, calendar=Calendar("Europe/Berlin", 30), seed=1)
>>> day = cooperative.day(date(2025, 10, 26))
>>> day.forecast_kwh.shape, cooperative.members.ids[0]
((50, 12), 'solar-1')
"""

from fairwatt_app.research.simulator.cooperative import Cooperative, Stretch
from fairwatt_app.research.simulator.members import Battery, Members
from fairwatt_app.research.simulator.physics import hub_speed_m_s, power_curve

__all__ = ["Battery", "Cooperative", "Members", "Stretch", "hub_speed_m_s", "power_curve"]

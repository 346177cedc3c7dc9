"""The functions that `import fairwatt` offers. Each checks its arguments, then runs the same code as its command."""

from fairwatt_app.api.replaying import ReplayResult, replay
from fairwatt_app.api.research import audit, compare, simulate
from fairwatt_app.research.audit.run import AuditResult
from fairwatt_app.research.compare.run import CompareResult
from fairwatt_app.research.simulator.simulation import Simulation

__all__ = ["AuditResult", "CompareResult", "ReplayResult", "Simulation", "audit", "compare", "replay", "simulate"]

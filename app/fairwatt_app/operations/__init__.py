"""Running a cooperative: its wiring and workers, the local stack, the pilot, upgrades and recovery."""

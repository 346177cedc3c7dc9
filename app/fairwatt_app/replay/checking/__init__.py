"""Finds the problems in a replay folder without settling it."""

"""Checks forecasts and given offers, and fixes them at the gate."""

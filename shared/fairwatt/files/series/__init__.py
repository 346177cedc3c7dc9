"""Turns a sheet into forecasts, readings, prices or offers, with one row for each member and period."""

"""From a sheet to forecasts, readings, prices or offers, one row a member and period."""

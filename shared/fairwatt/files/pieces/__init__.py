"""Reads a large file of forecasts or readings in bounded memory, some members at a time."""

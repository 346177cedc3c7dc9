"""Fetches prices from Elexon, ENTSO-E or Energinet, and sends those that are new."""

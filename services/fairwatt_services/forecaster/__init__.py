"""Makes the house forecast for every member, from weather forecasts and readings."""

"""The forecasting model. It does no input or output, and the same inputs give the same forecasts on one machine.

Output is a share of capacity throughout. Arrays have the axes member, day and slot, as `grid` lays them out.
"""

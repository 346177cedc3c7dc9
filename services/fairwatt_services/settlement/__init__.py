"""Prices each period, shares the income, and posts what differs from the revision before."""

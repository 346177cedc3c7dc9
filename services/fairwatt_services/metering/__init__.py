"""Checks readings and prices, estimates what is missing at the deadline, and opens revisions."""

"""Keeps the register of members, issues each day's roster, and ranks members."""

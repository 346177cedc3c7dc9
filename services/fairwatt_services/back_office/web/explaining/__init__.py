"""Explains a payment: recalculates it with `fairwatt.rules`, and writes out each step with its numbers."""

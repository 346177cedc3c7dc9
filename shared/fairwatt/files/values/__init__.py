"""Judges a file of readings by its numbers, takes the differences of registers, and finds whose each meter is."""

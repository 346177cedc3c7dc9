"""Chooses the cooperative's offer at each gate."""

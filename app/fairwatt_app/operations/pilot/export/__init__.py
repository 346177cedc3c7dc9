"""Writes a live cooperative's recorded inputs as a replay folder."""

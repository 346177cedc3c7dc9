"""Scores each forecast against its reading, and keeps the rolling error histories."""

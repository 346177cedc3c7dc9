"""Converts the many ways in which files give a time into seconds since 1970."""

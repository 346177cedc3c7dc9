"""Reads the files of readings that meter operators leave in a folder."""

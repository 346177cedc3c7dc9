"""Sends a folder of past days through the services, and writes what came of it."""

"""The services, one folder each. None imports another."""

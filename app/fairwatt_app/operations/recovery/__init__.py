"""Checks the books against the recorded inputs, and restores Redis and the ledger from Kafka."""

"""The embedded engine and the Kafka engine, which run the same handlers."""

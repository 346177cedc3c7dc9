"""Starts and watches the processes of a deployment on this machine: Kafka, Redis and the workers."""

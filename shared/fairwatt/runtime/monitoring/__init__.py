"""What a worker tells those who run it: health, readiness, Prometheus metrics and structured logs."""

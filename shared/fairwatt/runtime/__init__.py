"""What runs a service: the handler contract, its state, exactly-once delivery, and the two engines."""

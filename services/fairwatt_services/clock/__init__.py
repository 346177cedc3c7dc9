"""The live clock: the only service that knows the time. It tells the others through their topics."""

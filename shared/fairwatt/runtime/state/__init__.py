"""A handler's state: cached in memory, saved in Redis, and archived in the log when it is old."""

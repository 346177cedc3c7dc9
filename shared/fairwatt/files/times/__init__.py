"""From the ways that files tell the time to seconds since 1970."""

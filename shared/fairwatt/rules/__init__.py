"""What Fairwatt calculates: pure functions on numpy arrays, with no I/O."""

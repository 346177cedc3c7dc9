"""Plans storage, makes the final offers, dispatches devices and reports what they did."""

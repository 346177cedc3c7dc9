"""What `fairwatt import` does with the tables that the reader gives it."""

"""What `fairwatt import` and `fairwatt check` do with the tables that the reader gives them."""

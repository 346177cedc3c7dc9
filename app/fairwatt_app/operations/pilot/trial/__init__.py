"""`fairwatt pilot`: a live cooperative of simulated members, on a fast clock."""

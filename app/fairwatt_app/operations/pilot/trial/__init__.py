"""`fairwatt trial`: a live cooperative of simulated members, on a fast clock."""

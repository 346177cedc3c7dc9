"""Keeps the module paths and names of earlier releases working. Nothing in Fairwatt itself uses them."""

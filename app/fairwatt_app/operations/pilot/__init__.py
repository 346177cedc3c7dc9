"""A live cooperative: founding it, running it on one machine, and reaching it from other commands."""

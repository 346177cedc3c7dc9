"""What a board asks of its own data: which rules pay what, whether they can be gamed, and whom to admit."""

"""What a board or an analyst asks: compare, audit, whom to admit, the simulator and the papers' studies."""

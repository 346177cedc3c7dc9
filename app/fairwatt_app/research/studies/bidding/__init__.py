"""Hamilton, McMillan and Catterson: switching between quantiles as the system turns long or short."""

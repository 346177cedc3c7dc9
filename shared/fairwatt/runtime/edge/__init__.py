"""What the services that talk to the world have in common. None of it takes part in settlement."""

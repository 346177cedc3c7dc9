"""What a person sets going: operations, replays and research. It returns values, and prints nothing."""

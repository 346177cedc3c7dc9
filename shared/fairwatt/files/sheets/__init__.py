"""From bytes to a sheet of text cells under a header."""

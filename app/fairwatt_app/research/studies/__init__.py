"""The experiments of the five papers, run on the code that pays people."""

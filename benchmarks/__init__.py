"""Each figure beside its baseline, measured in the same run: `make bench`, or `make bench ONLY="crps year"`."""

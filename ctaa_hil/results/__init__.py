"""One table of runs or trials, its statistics and its formats."""

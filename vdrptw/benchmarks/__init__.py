"""Studies: the appendix, and suites of runs."""

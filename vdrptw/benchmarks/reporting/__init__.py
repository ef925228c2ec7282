"""From a store of runs to tables, figures and verdicts."""

"""The compact MILP in Pyomo. models/README.md sets each equation beside its encoding."""

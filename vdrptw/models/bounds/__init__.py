"""Lower bounds without column generation, and the best bound for each fleet mix. See models/bounds.md."""

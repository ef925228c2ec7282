"""Road distances and durations: matrices, and one module for each routing service."""

"""The formats of the field's benchmarks."""

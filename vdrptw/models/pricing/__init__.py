"""The pricing problem: the routes of one fleet entry of least reduced cost. models/branch-price.md has the proofs.

Start at `pricer`. It builds completion bounds (`grids`, which `completion` fills) and runs the labelling algorithm
(`beam`, `labelling`) on the entry's `network`. The modules named `day_*` do the same under the rules of a working day.
"""

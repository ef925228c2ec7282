"""Branch-cut-and-price over a set partitioning of routes. models/branch-price.md has the method and its proofs.

Start at `tree`, which picks nodes, and `processing`, which is the loop at each. `policy` says when that loop takes a
step, and the other modules carry the steps out.
"""

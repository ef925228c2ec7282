"""The compact MILP in Pyomo, in two formulations. models/milp.md sets each of the paper's equations beside its rows.

`method.py` is the entry: preprocess, build the model, scale it, and hand it to HiGHS or to another solver.
"""

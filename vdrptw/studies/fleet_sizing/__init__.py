"""Fleet sizing: one choice of units for many days, by Benders decomposition. `benders.py` states the problem."""

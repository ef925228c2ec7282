"""The route algebra: what the rules do to a route's time, load and penalty, compiled for the search and for pricing.

A *stop* is a customer or a depot. A *trip* is the stops between two loadings, and the *dock* is where a unit loads.
Durations run from the start of one service to the next arrival, as in `core/arcs.py`. The evaluator shares no code
with this package.
"""

"""The route algebra: what the rules do to a route's time, load and penalty, compiled for the search and for pricing."""

"""Explains a plan stop by stop, and why an order or a whole instance cannot be served. Files and reports read it."""

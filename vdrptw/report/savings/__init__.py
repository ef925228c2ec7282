"""What drones save, on one day, over a sweep or in a fleet to own: the figures, and their words, tables and plots."""

"""Questions that take several solves: what drones save, on one day or over a sweep, and which fleet to own."""

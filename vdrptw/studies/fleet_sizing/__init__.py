"""Which fleet to own: one choice of units for many days."""

"""Lower bounds, one a file, and the ledger that keeps the best for each fleet mix. models/README.md argues each."""

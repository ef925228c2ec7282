"""Branch-and-price. models/README.md gives the argument for each bound."""

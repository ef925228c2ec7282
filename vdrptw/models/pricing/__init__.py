"""The pricing problem of branch-and-price: the cheapest routes of one fleet entry, under the duals."""

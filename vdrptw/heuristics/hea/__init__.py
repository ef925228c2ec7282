"""The hybrid evolutionary algorithm of Chung, Park and Min (2016), on whole populations at once."""

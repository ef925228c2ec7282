"""String-removal annealing (Christiaens and Vanden Berghe 2020) in compiled kernels."""

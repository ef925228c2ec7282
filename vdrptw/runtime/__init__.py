"""A solve in progress, and its plumbing: the run, its supervision, child processes, kernels and HiGHS."""

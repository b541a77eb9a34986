"""What the methods share: their contract with ``solve``, solvers, kernels and workers."""

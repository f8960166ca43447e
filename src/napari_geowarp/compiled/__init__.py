"""The optional engine: the inner loop of a warp, compiled by numba."""

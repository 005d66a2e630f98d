"""The rules of the world, on numpy and scipy, compiled by numba where it is installed."""

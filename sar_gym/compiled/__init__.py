"""What it takes to run one source both compiled by numba and as plain Python."""

"""Many planners on many seeds, on this machine or on a cluster."""

"""The router for rasters: hierarchical A* over a lattice, then any-angle smoothing."""

"""The router for drawn maps: the times between all waypoints of a cell decomposition."""

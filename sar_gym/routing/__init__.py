"""The travel-time oracle, and its two routers: one for drawn maps and one for rasters."""

"""From raster files and generators to the arrays that the core gets."""
